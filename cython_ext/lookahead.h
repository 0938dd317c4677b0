// LM look-ahead: an n-gram's score for a word, and its best score for any word below a node of the prefix tree.
#ifndef ASRPORT_LOOKAHEAD_H
#define ASRPORT_LOOKAHEAD_H

#include "graph.h"

struct NGram {
    const int32_t *offsets, *arc_word, *arc_state, *backoff_state;
    const float *arc_score, *backoff_score;
    int states, words, start, end_word;
};

// Leaves `low` to `high` of a graph's prefix trees.
struct Words { int low, high; };

class LanguageModel {
    static constexpr int RUN = 32;
    struct Successor { int leaf; float score; };
    std::vector<size_t> offsets;
    std::vector<Successor> successors;  // of each state, in the order of the leaves
    std::vector<float> run_best;        // of each RUN successors
    std::vector<int32_t> leaf_word;
    const NGram ngram;
    const float weight;

    size_t find(int state, int leaf) const {
        if (!state) return leaf;
        const Successor *first = successors.data() + offsets[state], *last = successors.data() + offsets[state + 1];
        return std::lower_bound(first, last, leaf, [](const Successor& s, int l) { return s.leaf < l; }) - successors.data();
    }

  public:
    LanguageModel(const Graph& graph, const NGram& ngram, const int32_t* arc_words, float weight) : ngram(ngram), weight(weight) {
        for (const Leaf& leaf : graph.leaves) leaf_word.push_back(arc_words[leaf.arc]);
        leaf_word.push_back(ngram.end_word);
        std::vector<int32_t> head(ngram.words, NONE), next(leaf_word.size());
        for (size_t leaf = 0; leaf < next.size(); leaf++) next[leaf] = head[leaf_word[leaf]], head[leaf_word[leaf]] = int(leaf);
        offsets.push_back(0);
        successors.reserve(ngram.offsets[ngram.states]);
        for (int state = 0; state < ngram.states; state++) {
            for (int a = ngram.offsets[state]; a < ngram.offsets[state + 1]; a++)
                for (int leaf = head[ngram.arc_word[a]]; leaf != NONE; leaf = next[leaf])
                    successors.push_back({leaf, weight * ngram.arc_score[a]});
            std::sort(successors.begin() + offsets.back(), successors.end(), [](auto& a, auto& b) { return a.leaf < b.leaf; });
            offsets.push_back(successors.size());
        }
        if (offsets[1] != leaf_word.size()) throw std::invalid_argument("the empty history must have every word once");
        run_best.assign(successors.size() / RUN + 1, IMPOSSIBLE);
        for (size_t i = 0; i < successors.size(); i++) run_best[i / RUN] = std::max(run_best[i / RUN], successors[i].score);
    }

    int start() const { return ngram.start; }

    bool knows_any(int state, Words words) const {
        const size_t at = find(state, words.low);
        return at < offsets[state + 1] && successors[at].leaf < words.high;
    }

    float back_off(int& state) const {
        const float score = weight * ngram.backoff_score[state];
        state = ngram.backoff_state[state];
        return score;
    }

    // The look-ahead score: an upper bound on the score of any of these words after this history.
    float outlook(int state, Words words) const {
        float best = IMPOSSIBLE;
        for (float paid = 0; state >= 0; paid += back_off(state))
            for (size_t at = find(state, words.low), end = offsets[state + 1]; at < end && successors[at].leaf < words.high;) {
                const bool whole_run = at % RUN == 0 && at + RUN <= end && successors[at + RUN - 1].leaf < words.high;
                best = std::max(best, paid + (whole_run ? run_best[at / RUN] : successors[at].score));
                at += whole_run ? RUN : 1;
            }
        return best;
    }

    // Moves the state past a leaf's word, and returns the word's score.
    float advance(int& state, int leaf) const {
        const int word = leaf_word[leaf];
        float score = 0;
        int arc = word;  // the empty history has every word, in order
        for (; state > 0; state = ngram.backoff_state[state]) {
            const int32_t *last = ngram.arc_word + ngram.offsets[state + 1];
            const int32_t* found = std::lower_bound(ngram.arc_word + ngram.offsets[state], last, word);
            if (found < last && *found == word) {
                arc = int(found - ngram.arc_word);
                break;
            }
            score += ngram.backoff_score[state];
        }
        state = ngram.arc_state[arc];
        return weight * (score + ngram.arc_score[arc]);
    }
};

#endif
