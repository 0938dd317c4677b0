// One frame a lane, so that the FFT needs no shuffles. Included once for each instruction set by simd.h.

struct Complex { vec re, im; };

SIMD_INLINE Complex cload(const float* z, int i) { return {vload(z + 2 * i * LANES), vload(z + (2 * i + 1) * LANES)}; }
SIMD_INLINE void cstore(float* z, int i, Complex a) {
    vstore(z + 2 * i * LANES, a.re);
    vstore(z + (2 * i + 1) * LANES, a.im);
}
SIMD_INLINE Complex cadd(Complex a, Complex b) { return {vadd(a.re, b.re), vadd(a.im, b.im)}; }
SIMD_INLINE Complex csub(Complex a, Complex b) { return {vsub(a.re, b.re), vsub(a.im, b.im)}; }
SIMD_INLINE Complex twiddle(const FilterbankPlan& plan, int k) { return {vset(plan.cosines[k]), vset(plan.sines[k])}; }
SIMD_INLINE Complex cmul(Complex a, Complex b) {
    return {vfnma(a.im, b.im, vmul(a.re, b.re)), vfma(a.im, b.re, vmul(a.re, b.im))};
}

SIMD_INLINE void transpose_four(const float* from, ptrdiff_t from_stride, float* to, ptrdiff_t to_stride) {
#ifdef SIMD_X86
    __m128 lines[4];
    for (int i = 0; i < 4; i++) lines[i] = _mm_loadu_ps(from + i * from_stride);
    _MM_TRANSPOSE4_PS(lines[0], lines[1], lines[2], lines[3]);
    for (int i = 0; i < 4; i++) _mm_storeu_ps(to + i * to_stride, lines[i]);
#else
    for (int i = 0; i < 4; i++)
        for (int j = 0; j < 4; j++) to[j * to_stride + i] = from[i * from_stride + j];
#endif
}

// Cuts the samples into columns `step` long. Sample n of LANES successive frames is then one load, from row
// n % step at column n / step, and frames that overlap share the work of transposing.
static void transpose(const float* samples, ptrdiff_t available, int step, int rows, int columns, float* table) {
    if (rows >= 4 && ptrdiff_t(columns - 1) * step + rows <= available) {
        for (int across = 0; across < columns; across += 4)
            for (int down = 0; down < rows; down += 4) {
                const ptrdiff_t column = std::min(across, columns - 4), row = std::min(down, rows - 4);  // the last overlap
                transpose_four(samples + column * step + row, step, table + row * columns + column, columns);
            }
        return;
    }
    for (int column = 0; column < columns; column++) {
        const ptrdiff_t start = ptrdiff_t(column) * step;
        const int present = int(std::clamp<ptrdiff_t>(available - start, 0, rows));
        for (int row = 0; row < present; row++) table[row * columns + column] = samples[start + row];
        for (int row = present; row < rows; row++) table[row * columns + column] = 0;
    }
}

// Removes the mean, pre-emphasises, windows and pads with zeros. Stores the energy.
static void shape_frames(const FilterbankPlan& plan, const float* table, const int* place, float* z, float* energy) {
    const int length = int(plan.window.size());
    const float* window = plan.window.data();
    vec mean = vset(0);
    if (plan.zero_mean) {
        for (int n = 0; n < length; n++) mean = vadd(mean, vload(table + place[n]));
        mean = vdiv(mean, vset(float(length)));
    }
    const vec preemphasis = vset(plan.preemphasis);
    vec previous = vsub(vload(table), mean), raw = vset(0), windowed = vset(0);
    for (int n = 0; n < length; n++) {
        const vec x = vsub(vload(table + place[n]), mean);
        const vec y = vmul(vfnma(preemphasis, previous, x), vset(window[n]));
        vstore(z + n * LANES, y);
        raw = vfma(x, x, raw);
        windowed = vfma(y, y, windowed);
        previous = x;
    }
    std::fill(z + length * LANES, z + 2 * plan.half * LANES, 0.0f);
    vstore(energy, plan.raw_energy ? raw : windowed);
}

// In place, by decimation in frequency, two stages at a time. The bins end in bit-reversed order.
static void complex_fft(const FilterbankPlan& plan, float* z) {
    const int size = plan.half;
    int span = size;
    for (; span >= 4; span /= 4) {
        const int quarter = span / 4, stride = 2 * size / span;
        for (int j = 0; j < quarter; j++) {
            const Complex w1 = twiddle(plan, j * stride), w2 = twiddle(plan, 2 * j * stride);
            const Complex w3 = twiddle(plan, 3 * j * stride);
            for (int i = j; i < size; i += span) {
                const Complex a = cload(z, i), b = cload(z, i + quarter);
                const Complex c = cload(z, i + 2 * quarter), d = cload(z, i + 3 * quarter);
                const Complex even = cadd(a, c), odd = cadd(b, d), ac = csub(a, c), bd = csub(b, d);
                const Complex x1 = {vadd(ac.re, bd.im), vsub(ac.im, bd.re)}, x2 = csub(even, odd);
                const Complex x3 = {vsub(ac.re, bd.im), vadd(ac.im, bd.re)};
                cstore(z, i, cadd(even, odd));
                cstore(z, i + quarter, j ? cmul(x2, w2) : x2);
                cstore(z, i + 2 * quarter, j ? cmul(x1, w1) : x1);
                cstore(z, i + 3 * quarter, j ? cmul(x3, w3) : x3);
            }
        }
    }
    for (int i = 0; span == 2 && i < size; i += 2) {
        const Complex a = cload(z, i), b = cload(z, i + 1);
        cstore(z, i, cadd(a, b));
        cstore(z, i + 1, csub(a, b));
    }
}

SIMD_INLINE vec level(Complex doubled, bool power) {
    const vec squared = vmul(vfma(doubled.re, doubled.re, vmul(doubled.im, doubled.im)), vset(0.25f));
    return power ? squared : vsqrt(squared);
}

// The spectrum of the real signal whose even and odd samples were transformed as one complex signal.
static void real_spectrum(const FilterbankPlan& plan, const float* z, float* spectrum) {
    const int half = plan.half;
    const bool power = plan.power;
    for (int k = 0; k <= half / 2; k++) {
        const Complex a = cload(z, plan.reversed[k]), b = cload(z, plan.reversed[half - k]);
        const Complex even = {vadd(a.re, b.re), vsub(a.im, b.im)};
        const Complex odd = cmul({vadd(a.im, b.im), vsub(b.re, a.re)}, twiddle(plan, k));
        vstore(spectrum + k * LANES, level(cadd(even, odd), power));
        vstore(spectrum + (half - k) * LANES, level(csub(even, odd), power));
    }
}

static void apply_filters(const FilterbankPlan& plan, const float* spectrum, float* outputs) {
    const float* weight = plan.weights.data();
    for (size_t filter = 0; filter < plan.first_bin.size(); filter++) {
        const float* bins = spectrum + plan.first_bin[filter] * LANES;
        vec sum = vset(0);
        for (int k = 0; k < plan.bin_count[filter]; k++) sum = vfma(vset(*weight++), vload(bins + k * LANES), sum);
        vstore(outputs + filter * LANES, sum);
    }
}

// Writes a row for each frame: the filters' outputs, then the energy.
static void filterbank(const FilterbankPlan& plan, const float* samples, ptrdiff_t sample_count, float* out,
                       ptrdiff_t frames) {
    const int length = int(plan.window.size()), step = plan.step, width = int(plan.first_bin.size()) + 1;
    const int rows = std::min(step, length), columns = LANES + (length - 1) / step;
    std::vector<int> place(length);
    for (int n = 0; n < length; n++) place[n] = n % step * columns + n / step;
    std::vector<float> table(size_t(rows) * columns), scratch(size_t(3 * plan.half + 1 + width) * LANES + 16);
    float* z = scratch.data() + (64 - reinterpret_cast<uintptr_t>(scratch.data()) % 64) / sizeof(float);
    float* spectrum = z + 2 * plan.half * LANES;
    float* outputs = spectrum + (plan.half + 1) * LANES;

    for (ptrdiff_t first = 0; first < frames; first += LANES) {
        transpose(samples + first * step, sample_count - first * step, step, rows, columns, table.data());
        shape_frames(plan, table.data(), place.data(), z, outputs + (width - 1) * LANES);
        complex_fft(plan, z);
        real_spectrum(plan, z, spectrum);
        apply_filters(plan, spectrum, outputs);
        for (int lane = 0; lane < LANES && first + lane < frames; lane++)
            for (int i = 0; i < width; i++) *out++ = outputs[i * LANES + lane];
    }
}

static void add_weighted(const float* frames, ptrdiff_t count, ptrdiff_t width, const double* weights, double* __restrict sums) {
    for (ptrdiff_t t = 0; t < count; t++, frames += width) {
        for (ptrdiff_t i = 0; i < width; i++) sums[i] += weights[t] * frames[i];
        sums[width] += weights[t];
    }
}
