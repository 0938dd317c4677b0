// Samples to filterbank outputs: the tables, built once, and the choice of instruction set.
#ifndef ASRPORT_FRONTEND_H
#define ASRPORT_FRONTEND_H

#include <cstddef>
#include <type_traits>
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

// Rows are `stride` apart, and the slopes of `width` values go just after them. Four at a time, and the last four overlap.
static void fill_slopes(float* frames, ptrdiff_t count, ptrdiff_t stride, ptrdiff_t width, const float* weights, ptrdiff_t lags) {
    const auto fill = [&](auto size, ptrdiff_t t, ptrdiff_t column) {
        constexpr int together = decltype(size)::value;
        float sums[together] = {};
        for (ptrdiff_t lag = 1; lag <= lags; lag++) {
            const float* later = frames + std::min(t + lag, count - 1) * stride + column;
            const float* earlier = frames + std::max<ptrdiff_t>(t - lag, 0) * stride + column;
            for (int i = 0; i < together; i++) sums[i] += (later[i] - earlier[i]) * weights[lag - 1];
        }
        std::memcpy(frames + t * stride + width + column, sums, sizeof sums);
    };
    for (ptrdiff_t t = 0; t < count; t++)
        for (ptrdiff_t column = 0; column < width; column += width < 4 ? 1 : 4)
            if (width < 4) fill(std::integral_constant<int, 1>(), t, column);
            else fill(std::integral_constant<int, 4>(), t, std::min(column, width - 4));
}

#endif
