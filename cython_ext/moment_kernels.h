// Accumulation. Plain loops, which the compiler vectorises for each instruction set (see simd.h).

static void add_moments(const float* frames, int dimension, const int32_t* frame, const int32_t* index,
                        const float* weight, size_t count, double* counts, double* sums, double* squares) {
    for (size_t i = 0; i < count; i++) {
        const float* __restrict x = frames + size_t(frame[i]) * dimension;
        double* __restrict sum = sums + size_t(index[i]) * dimension;
        double* __restrict square = squares + size_t(index[i]) * dimension;
        const double share = weight[i];
        counts[index[i]] += share;
        for (int d = 0; d < dimension; d++) {
            const double part = share * x[d];
            sum[d] += part;
            square[d] += part * x[d];
        }
    }
}

static void add_rows(const float* table, int width, const int32_t* frame, const int32_t* index, const float* weight,
                     size_t count, float* out) {
    for (size_t i = 0; i < count; i++) {
        const float* __restrict row = table + size_t(index[i]) * width;
        float* __restrict sum = out + size_t(frame[i]) * width;
        const float share = weight[i];
        for (int d = 0; d < width; d++) sum[d] += share * row[d];
    }
}

// out[k] += the sum over t of scales[t][k] x[t] x[t]', for the lower triangle. Each pair's product is made once, and
// used for all k in registers. Both inputs are padded with zeros to a multiple of PAD columns.
static void add_scatters(const float* x, int size, const float* scales, int width, size_t count, double* out) {
    constexpr int PAD = 48, VECTORS = 3, PAIRS = LANES == 16 ? 6 : 3, CHUNK = 96;
    const int x_stride = (size + PAD - 1) / PAD * PAD, stride = (width + PAD - 1) / PAD * PAD;
    std::vector<float> products(size_t(CHUNK) * x_stride);
    for (size_t start = 0; start < count; start += CHUNK) {
        const int rows = int(count - start < CHUNK ? count - start : CHUNK);
        for (int i = 0; i < size; i++) {
            for (int t = 0; t < rows; t++) {
                const float* row = x + (start + t) * x_stride;
                for (int j = 0; j <= i; j += LANES)
                    vstore(&products[t * x_stride + j], vmul(vset(row[i]), vload(row + j)));
            }
            for (int j = 0; j <= i; j += PAIRS)
                for (int k = 0; k < width; k += VECTORS * LANES) {
                    vec sum[PAIRS][VECTORS];
                    for (int p = 0; p < PAIRS; p++)
                        for (int v = 0; v < VECTORS; v++) sum[p][v] = vset(0.0f);
                    for (int t = 0; t < rows; t++) {
                        vec scale[VECTORS];
                        for (int v = 0; v < VECTORS; v++) scale[v] = vload(scales + (start + t) * stride + k + v * LANES);
                        for (int p = 0; p < PAIRS; p++) {
                            const vec product = vset(products[t * x_stride + j + p]);
                            for (int v = 0; v < VECTORS; v++) sum[p][v] = vfma(product, scale[v], sum[p][v]);
                        }
                    }
                    float spilled[PAIRS][VECTORS * LANES];
                    for (int p = 0; p < PAIRS; p++)
                        for (int v = 0; v < VECTORS; v++) vstore(spilled[p] + v * LANES, sum[p][v]);
                    for (int p = 0; p < PAIRS && j + p <= i; p++) {
                        double* total = out + (size_t(i) * size + j + p) * stride + k;
                        for (int n = 0; n < VECTORS * LANES; n++) total[n] += spilled[p][n];
                    }
                }
        }
    }
}

// The row updates of fMLLR and MLLT.
// Row-by-row maximisation of count log|A| - 1/2 sum (w G w' - 2 w k'), keeping the inverse of A up to date.
// `rows` is [A b]; `columns` holds the columns of A's inverse, each of which is a row of cofactors up to scale.
static void improve_rows(const double* inverse_g, const double* k, double count, int dimension, int size, int passes,
                         double* rows, double* columns) {
    std::vector<double> plain(size_t(dimension) * size), direction(size), change(size);
    for (int i = 0; i < dimension; i++)
        for (int a = 0; a < size; a++)
            for (int b = 0; b < size; b++) plain[i * size + b] += k[i * size + a] * inverse_g[(size_t(i) * size + a) * size + b];
    for (int pass = 0; pass < passes; pass++)
        for (int i = 0; i < dimension; i++) {
            double* cofactors = columns + i * dimension;
            std::fill(direction.begin(), direction.end(), 0.0);
            for (int a = 0; a < dimension; a++) {
                const double* g = inverse_g + (size_t(i) * size + a) * size;
                for (int b = 0; b < size; b++) direction[b] += cofactors[a] * g[b];
            }
            double e1 = 0, e2 = 0;
            for (int a = 0; a < dimension; a++) e1 += cofactors[a] * direction[a], e2 += cofactors[a] * plain[i * size + a];
            const double root = std::sqrt(e2 * e2 + 4 * e1 * count), step = ((e2 < 0 ? -root : root) - e2) / (2 * e1);
            for (int b = 0; b < size; b++) {
                change[b] = step * direction[b] + plain[i * size + b] - rows[i * size + b];
                rows[i * size + b] += change[b];
            }
            const double ratio = step * e1 + e2;  // of the new determinant to the old
            for (int a = 0; a < dimension; a++) cofactors[a] /= ratio;
            for (int j = 0; j < dimension; j++) {
                if (j == i) continue;
                double* column = columns + j * dimension;
                double parts[4] = {};
                int a = 0;
                for (; a + 4 <= dimension; a += 4)
                    for (int n = 0; n < 4; n++) parts[n] += change[a + n] * column[a + n];
                for (; a < dimension; a++) parts[0] += change[a] * column[a];
                const double overlap = parts[0] + parts[1] + parts[2] + parts[3];
                for (a = 0; a < dimension; a++) column[a] -= overlap * cofactors[a];
            }
        }
}
