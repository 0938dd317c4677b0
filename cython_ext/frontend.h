// Samples to filterbank outputs: the tables, built once, and the choice of instruction set.
#ifndef ASRPORT_FRONTEND_H
#define ASRPORT_FRONTEND_H

#include <cstddef>
#include <vector>

struct FilterbankPlan {
    int step = 0, half = 0;  // samples between frames; half the FFT size
    float preemphasis = 0;
    bool zero_mean = false, power = false, raw_energy = false;
    std::vector<float> window, cosines, sines;  // the twiddles of the whole FFT size
    std::vector<int> reversed;                  // where the FFT leaves each bin
    std::vector<int> first_bin, bin_count;      // of each filter
    std::vector<float> weights;                 // of all filters, end to end
};

#define SIMD_BODY "frontend_kernels.h"
#include "simd.h"

// `weights` has a row of half + 1 bins for each filter.
static void plan_tables(FilterbankPlan& plan, const float* window, int length, const float* weights, int filters) {
    const int half = plan.half;
    plan.window.assign(window, window + length);
    for (int k = 0; k < 2 * half; k++) {
        const double angle = -3.14159265358979323846 * k / half;
        plan.cosines.push_back(float(std::cos(angle)));
        plan.sines.push_back(float(std::sin(angle)));
    }
    plan.reversed.assign(half + 1, 0);  // bin `half` wraps round to bin 0
    for (int k = 1; k < half; k++) plan.reversed[k] = plan.reversed[k / 2] / 2 + (k % 2) * (half / 2);
    for (int filter = 0; filter < filters; filter++, weights += half + 1) {
        int first = 0, end = half + 1;
        while (first < end && weights[first] == 0) first++;
        while (first < end && weights[end - 1] == 0) end--;
        plan.first_bin.push_back(first);
        plan.bin_count.push_back(end - first);
        plan.weights.insert(plan.weights.end(), weights + first, weights + end);
    }
}

static void run_filterbank(const FilterbankPlan& plan, const float* samples, ptrdiff_t sample_count, float* out,
                           ptrdiff_t frames) {
    SIMD_CALL(filterbank)(plan, samples, sample_count, out, frames);
}

#endif
