// A matrix times each window of frames. A row's sums do not depend on the rows beside it (see simd.h).

constexpr int ROWS = 4;

template <int VECTORS>
SIMD_INLINE void multiply_block(const float* windows, ptrdiff_t step, ptrdiff_t depth, const float* weights, ptrdiff_t stride,
                                float* out) {
    vec sum[ROWS][VECTORS];
    for (int r = 0; r < ROWS; r++)
        for (int v = 0; v < VECTORS; v++) sum[r][v] = vload(weights + depth * stride + v * LANES);
    for (ptrdiff_t k = 0; k < depth; k++) {
        vec weight[VECTORS];
        for (int v = 0; v < VECTORS; v++) weight[v] = vload(weights + k * stride + v * LANES);
        for (int r = 0; r < ROWS; r++) {
            const vec x = vset(windows[r * step + k]);
            for (int v = 0; v < VECTORS; v++) sum[r][v] = vfma(x, weight[v], sum[r][v]);
        }
    }
    for (int r = 0; r < ROWS; r++)
        for (int v = 0; v < VECTORS; v++) vstore(out + r * stride + v * LANES, sum[r][v]);
}

// Frames are `step` apart, and `width` of their values count. The matrix has `outputs` rows of `columns`: a window's
// values and perhaps an offset. Each utterance is copied once with its edges repeated, so that its windows overlap in place.
static void project_frames(const float* frames, ptrdiff_t step, ptrdiff_t width, const int32_t* lengths, ptrdiff_t utterances,
                           const float* matrix, ptrdiff_t outputs, ptrdiff_t columns, ptrdiff_t before, ptrdiff_t after,
                           float* out) {
    constexpr ptrdiff_t CHUNK = 64 * ROWS;
    const ptrdiff_t depth = (before + 1 + after) * width, stride = (outputs + LANES - 1) / LANES * LANES;
    std::vector<float> weights((depth + 1) * stride), padded((CHUNK + before + after) * width), block(ROWS * stride);
    for (ptrdiff_t row = 0; row < outputs; row++)
        for (ptrdiff_t k = 0; k < columns; k++) weights[k * stride + row] = matrix[row * columns + k];
    for (ptrdiff_t u = 0; u < utterances; frames += lengths[u++] * step)
        for (ptrdiff_t start = 0, length = lengths[u]; start < length; start += CHUNK) {
            const ptrdiff_t count = std::min(CHUNK, length - start);
            for (ptrdiff_t t = 0; t < before + count + after; t++)
                std::copy_n(frames + std::clamp<ptrdiff_t>(start + t - before, 0, length - 1) * step, width, &padded[t * width]);
            for (ptrdiff_t t = 0; t < count; t += ROWS) {
                for (ptrdiff_t at = 0; at < stride; at += 3 * LANES) {
                    const float* windows = &padded[t * width];
                    if (stride - at >= 3 * LANES) multiply_block<3>(windows, width, depth, &weights[at], stride, &block[at]);
                    else if (stride - at > LANES) multiply_block<2>(windows, width, depth, &weights[at], stride, &block[at]);
                    else multiply_block<1>(windows, width, depth, &weights[at], stride, &block[at]);
                }
                for (ptrdiff_t r = 0; r < ROWS && t + r < count; r++, out += outputs) std::copy_n(&block[r * stride], outputs, out);
            }
        }
}
