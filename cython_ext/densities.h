// GMM scoring. The searches see only "the score of state s at frame t".
#ifndef ASRPORT_DENSITIES_H
#define ASRPORT_DENSITIES_H

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>

constexpr int BLOCK = 32;

// A density scores constant - sum (scale x + shift)^2, or the sum of absolute values if it is Laplacian.
// That costs as much as a dot product with (x, x^2), and does not lose digits to cancellation.
struct Densities {
    const int32_t* offsets;
    const float* constants;
    const float* coefficients;
    int states, dimension, largest;
    bool laplacian;
};

#define SIMD_BODY "density_kernels.h"
#include "simd.h"

class AlignedFloats {
    std::unique_ptr<float[]> storage;

  public:
    float* data;
    explicit AlignedFloats(size_t count) : storage(new float[count + 16]) {
        data = storage.get() + (-reinterpret_cast<uintptr_t>(storage.get()) & 63) / sizeof(float);
    }
};

// Up to BLOCK frames, transposed.
class FrameBlock {
    const Densities& model;
    AlignedFloats block, work;

  public:
    explicit FrameBlock(const Densities& model)
        : model(model), block(size_t(model.dimension) * BLOCK), work(size_t(model.largest) * BLOCK) {
        std::fill_n(block.data, model.dimension * BLOCK, 0.0f);
    }
    void set(int lane, const float* frame) {
        for (int d = 0; d < model.dimension; d++) block.data[d * BLOCK + lane] = frame[d];
    }
    void score(int state, float* out) { SIMD_CALL(score_state<false>)(model, state, block.data, work.data, out); }
    const float* score_with_shares(int state, float* out) {
        SIMD_CALL(score_state<true>)(model, state, block.data, work.data, out);
        return work.data;
    }
};

// A search's input: `count` rows of `width` values. They are frames for the densities to score or, without
// densities, the scores themselves. Such a table has a column for each state but the last, which is never possible.
struct Evidence {
    const Densities* densities;
    const float* rows;
    int count, width;

    int states() const { return densities ? densities->states : width + 1; }
};

// Scores a state for a whole block of frames when a search first asks for it.
class StateScores {
    static constexpr float HIGHEST = 1e6f, LOWEST = -1e30f;
    const Evidence evidence;
    int loaded = -1, lane = 0;
    std::optional<FrameBlock> block;
    AlignedFloats scores;
    std::vector<int32_t> scored_in;

    int frames_loaded() const { return std::min(BLOCK, evidence.count - loaded * BLOCK); }
    const float* frame(int at) const { return evidence.rows + (size_t(loaded) * BLOCK + at) * evidence.width; }

    void copy_column(int state, float* row) const {
        std::fill_n(row, BLOCK, LOWEST);
        if (state == evidence.width) return;
        for (int at = 0; at < frames_loaded(); at++)
            if (const float score = frame(at)[state]; score > LOWEST) row[at] = std::min(score, HIGHEST);  // not NaN
    }

  public:
    explicit StateScores(const Evidence& evidence)
        : evidence(evidence), scores(size_t(evidence.states()) * BLOCK), scored_in(evidence.states(), -1) {
        if (evidence.densities) block.emplace(*evidence.densities);
    }
    void go_to(int time) {
        lane = time % BLOCK;
        if (time / BLOCK == loaded) return;
        loaded = time / BLOCK;
        if (block)
            for (int at = 0; at < frames_loaded(); at++) block->set(at, frame(at));
    }
    const float* row(int state) {
        float* row = scores.data + size_t(state) * BLOCK;
        if (scored_in[state] != loaded) {
            if (block) block->score(state, row);
            else copy_column(state, row);
            scored_in[state] = loaded;
        }
        return row;
    }
    const float* table() const { return scores.data; }  // BLOCK frames for each state, of which only asked rows are valid
    int current_lane() const { return lane; }
    float operator()(int state) { return row(state)[lane]; }
};

// Fills a table with a row for each state.
inline void score_all(const Densities& model, const float* frames, int frame_count, float* out) {
    constexpr int TOGETHER = 4;  // blocks that use a state's parameters while they are in the cache
    std::vector<FrameBlock> blocks;
    for (int b = 0; b < TOGETHER; b++) blocks.emplace_back(model);
    alignas(64) float scores[TOGETHER * BLOCK];
    for (int start = 0; start < frame_count; start += TOGETHER * BLOCK) {
        const int count = std::min(TOGETHER * BLOCK, frame_count - start);
        for (int t = 0; t < count; t++) blocks[t / BLOCK].set(t % BLOCK, frames + size_t(start + t) * model.dimension);
        for (int state = 0; state < model.states; state++) {
            for (int b = 0; b * BLOCK < count; b++) blocks[b].score(state, scores + b * BLOCK);
            std::copy_n(scores, count, out + size_t(state) * frame_count + start);
        }
    }
}

// Sparse occupancies: `weight[i]` of frame `frame[i]` belongs to state or density `index[i]`.
struct Shares {
    std::vector<int32_t> frame, index;
    std::vector<float> weight;
    void add(int at, int to, float amount) { frame.push_back(at), index.push_back(to), weight.push_back(amount); }
};

// Divides state occupancies among the densities by posterior, or gives each to the best.
// Frames of one state go together.
inline void share_out(const Densities& model, const float* frames, const int32_t* frame, const int32_t* state,
                      const float* weight, size_t count, bool best_only, Shares& out, float* log_likelihood) {
    constexpr float NEGLIGIBLE = 1e-5f;
    std::vector<size_t> next(model.states + 1), order(count);
    for (size_t i = 0; i < count; i++) next[state[i] + 1]++;
    for (int s = 0; s < model.states; s++) next[s + 1] += next[s];
    for (size_t i = 0; i < count; i++) order[next[state[i]]++] = i;
    FrameBlock block(model);
    alignas(64) float scores[BLOCK];
    for (size_t start = 0; start < count;) {
        const size_t* items = order.data() + start;
        const int s = state[items[0]], size = int(std::min<size_t>(BLOCK, next[s] - start));
        const int first = model.offsets[s], densities = model.offsets[s + 1] - first;
        for (int lane = 0; lane < size; lane++) block.set(lane, frames + size_t(frame[items[lane]]) * model.dimension);
        const float* shares = block.score_with_shares(s, scores);
        for (int lane = 0; lane < size; lane++) {
            const size_t i = items[lane];
            log_likelihood[i] = scores[lane];
            int best = 0;
            for (int g = 0; g < densities; g++) {
                const float share = shares[g * BLOCK + lane];
                if (best_only) best = share > shares[best * BLOCK + lane] ? g : best;
                else if (share * weight[i] > NEGLIGIBLE) out.add(frame[i], first + g, share * weight[i]);
            }
            if (best_only) out.add(frame[i], first + best, weight[i]);
        }
        start += size;
    }
}

#endif
