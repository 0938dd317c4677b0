// Mixture log-likelihoods for a block of frames, one frame a lane, so that no mixture size wastes any.
// Included once for each instruction set by densities.h.

constexpr int ROWS = LANES == 16 ? 2 : 4;      // vectors of frames, and
constexpr int COLUMNS = LANES == 16 ? 4 : 2;   // densities, that fit in the registers together

template <int COUNT, bool LAPLACIAN>
SIMD_INLINE void score_tile(const Densities& model, int first, const float* block, float* out) {
    const ptrdiff_t dimension = model.dimension;  // Python builds with -fwrapv, which keeps int indexing in the loop
    const float* coefficients = model.coefficients + size_t(first) * 2 * dimension;
    for (int lane = 0; lane < BLOCK; lane += ROWS * LANES) {
        vec sum[COUNT][ROWS];
        for (int g = 0; g < COUNT; g++)
            for (int r = 0; r < ROWS; r++) sum[g][r] = vset(model.constants[first + g]);
        for (ptrdiff_t d = 0; d < dimension; d++) {
            vec x[ROWS];
            for (int r = 0; r < ROWS; r++) x[r] = vload(block + d * BLOCK + lane + r * LANES);
            for (int g = 0; g < COUNT; g++) {
                const float* pair = coefficients + 2 * (g * dimension + d);
                const vec scale = vset(pair[0]), shift = vset(pair[1]);
                for (int r = 0; r < ROWS; r++) {
                    const vec z = vfma(x[r], scale, shift);
                    sum[g][r] = LAPLACIAN ? vsub(sum[g][r], vabs(z)) : vfnma(z, z, sum[g][r]);
                }
            }
        }
        for (int g = 0; g < COUNT; g++)
            for (int r = 0; r < ROWS; r++) vstore(out + g * BLOCK + lane + r * LANES, sum[g][r]);
    }
}

template <bool LAPLACIAN>
SIMD_INLINE void score_densities(const Densities& model, int first, int count, const float* block, float* out) {
    while (count > 0) {
        // A lone density cannot fill the pipeline, so five go as three and two.
        const int tile = COLUMNS == 4 && count == 5 ? 3 : count < COLUMNS ? count : COLUMNS;
        if (tile == COLUMNS) score_tile<COLUMNS, LAPLACIAN>(model, first, block, out);
        else if (tile == 1) score_tile<1, LAPLACIAN>(model, first, block, out);
        else if (tile == 2) score_tile<2, LAPLACIAN>(model, first, block, out);
        else score_tile<COLUMNS - 1, LAPLACIAN>(model, first, block, out);
        first += tile, count -= tile, out += tile * BLOCK;
    }
}

// Writes the state's log-likelihoods to `out`. With SHARES, `work` is left holding each density's posterior.
template <bool SHARES>
static void score_state(const Densities& model, int state, const float* block, float* work, float* out) {
    constexpr int VECTORS = BLOCK / LANES;
    const int first = model.offsets[state], count = model.offsets[state + 1] - first;
    float* scores = count == 1 && !SHARES ? out : work;
    if (model.laplacian) score_densities<true>(model, first, count, block, scores);
    else score_densities<false>(model, first, count, block, scores);
    if (scores == out) return;
    vec best[VECTORS], total[VECTORS];
    for (int v = 0; v < VECTORS; v++) best[v] = vset(-1e30f), total[v] = vset(0.0f);
    for (int g = 0; g < count; g++)
        for (int v = 0; v < VECTORS; v++) best[v] = vmax(vload(work + g * BLOCK + v * LANES), best[v]);
    for (int g = 0; g < count; g++)
        for (int v = 0; v < VECTORS; v++) {
            float* at = work + g * BLOCK + v * LANES;
            const vec share = vexp(vsub(vload(at), best[v]));
            total[v] = vadd(total[v], share);
            if (SHARES) vstore(at, share);
        }
    for (int v = 0; v < VECTORS; v++) vstore(out + v * LANES, vadd(best[v], vlog(total[v])));
    if (!SHARES) return;
    for (int v = 0; v < VECTORS; v++) {
        const vec scale = vdiv(vset(1.0f), total[v]);
        for (float* at = work + v * LANES; at < work + count * BLOCK; at += BLOCK) vstore(at, vmul(vload(at), scale));
    }
}
