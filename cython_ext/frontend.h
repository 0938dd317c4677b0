// Samples to filterbank outputs, their floors, and deltas ("slopes"). The FFT itself is in frontend_kernels.h.
#ifndef ASRPORT_FRONTEND_H
#define ASRPORT_FRONTEND_H

#include <cstddef>
#include <numeric>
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

// Puts the value of this rank in its place, with the larger ones after it.
static float ranked(std::vector<float>& values, size_t rank) {
    for (float& value : values) value = std::isnan(value) ? 0 : value;  // or they would have no order
    std::nth_element(values.begin(), values.begin() + rank, values.end());
    return values[rank];
}

// The mean of the largest `share` of at least one value.
static double loud_level(std::vector<float> levels, double share) {
    const size_t quieter = std::min(size_t(levels.size() * (1 - share)), levels.size() - 1);
    ranked(levels, quieter);
    return std::accumulate(levels.begin() + quieter, levels.end(), 0.0) / double(levels.size() - quieter);
}

struct Floors {
    bool power;                                // or else the outputs are magnitudes
    float echo_share, echo_decay, echo_floor;  // no echo is taken out without a share
    ptrdiff_t echo_delay;
    double ratio, loud_share;                  // of the floor to the level of the loudest frames, in power
    float fixed;                               // the floor without a ratio, and in digital silence
};

// From rows of `width` filters and then an energy, to rows of the filters alone and the energies apart.
static void floor_outputs(const Floors& floors, const float* outputs, ptrdiff_t count, ptrdiff_t width, float* spectra,
                          float* energies) {
    const ptrdiff_t delay = floors.echo_delay;
    const float share = floors.echo_share, decay = floors.echo_decay, least = floors.echo_floor;
    std::vector<float> levels(count), history(delay * width);
    for (ptrdiff_t t = 0; t < count; t++, outputs += width + 1) {
        float* __restrict row = spectra + t * width;
        std::copy_n(outputs, width, row);
        energies[t] = outputs[width];
        if (share) {
            float *oldest = &history[t % delay * width], *newest = &history[(t + delay - 1) % delay * width];
            if (!floors.power) std::transform(row, row + width, row, [](float x) { return x * x; });
            for (ptrdiff_t i = 0; i < width; i++) {
                const float power = row[i];
                row[i] = std::max(power - share * oldest[i], least * power);
                oldest[i] = decay * newest[i] + (1 - decay) * power + 1e-20f;  // never a slow denormal
            }
            if (!floors.power) std::transform(row, row + width, row, [](float x) { return std::sqrt(x); });
        }
        if (floors.ratio) levels[t] = std::reduce(row, row + width) / float(width);
    }
    const double ratio = floors.power ? floors.ratio : std::sqrt(floors.ratio);
    const float floor = ratio && count ? float(ratio * loud_level(levels, floors.loud_share)) : 0, fixed = floors.fixed;
    if (floor > 1e-30f) {
        const float lift = float(floors.ratio * loud_level({energies, energies + count}, floors.loud_share));
        for (ptrdiff_t i = 0; i < count * width; i++) spectra[i] += floor;
        for (ptrdiff_t t = 0; t < count; t++) energies[t] += lift;
    } else
        for (ptrdiff_t i = 0; i < count * width; i++) spectra[i] = std::max(spectra[i], fixed);
}

// 1 + tanh of how far each level, `stride` apart, lies above the middle between the quiet frames and the loud ones.
static void weigh_speech(const float* level, ptrdiff_t count, ptrdiff_t stride, float sharpness, double* weights) {
    std::vector<float> levels(count);
    for (ptrdiff_t t = 0; t < count; t++) levels[t] = level[t * stride];
    const float quiet = ranked(levels, count / 10), loud = ranked(levels, count * 19 / 20);
    const float middle = (quiet + loud) / 2, slope = 2 * sharpness / (loud - quiet + 1e-3f);
    for (ptrdiff_t t = 0; t < count; t++) weights[t] = 2 / (1 + std::exp(slope * (middle - level[t * stride])));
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
