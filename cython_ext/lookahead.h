// An n-gram as the decoder sees it: the score of a word, and the best score of any word below a node of the prefix tree.
#ifndef ASRPORT_LOOKAHEAD_H
#define ASRPORT_LOOKAHEAD_H

#include "graph.h"

struct NGram {
    const int32_t *offsets, *arc_word, *arc_state, *backoff_state;
    const float *arc_score, *backoff_score;
    int states, words, start, end_word;
};

class LanguageModel {
    struct Successor { int leaf; float score; };
    std::vector<size_t> offsets;
    std::vector<Successor> successors;  // of each state, in the order of the leaves
    const Graph& graph;

    float best_successor(int state, const PhoneGraph::Node& node) const {
        const Successor *first = successors.data() + offsets[state], *last = successors.data() + offsets[state + 1];
        first = std::lower_bound(first, last, node.low, [](const Successor& s, int leaf) { return s.leaf < leaf; });
        float best = IMPOSSIBLE;
        for (; first < last && first->leaf < node.high; first++) best = std::max(best, first->score);
        return best;
    }

  public:
    const NGram ngram;
    const float weight;
    std::vector<int32_t> leaf_word;
    std::vector<float> unigram_best;  // for each junction

    // A history that knows none of the words below a node must back off whichever comes. Doing so at once is exact,
    // and lets it merge with the others, so that most of the tree is searched once and not once a history.
    struct Outlook { int state; float paid, best; };

    LanguageModel(const Graph& graph, const NGram& ngram, const int32_t* arc_words, float weight)
        : graph(graph), ngram(ngram), weight(weight) {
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
        std::vector<float> node_best;
        for (const PhoneGraph::Node& node : graph.nodes) node_best.push_back(best_successor(0, node));
        for (const Graph::Junction& junction : graph.junctions) unigram_best.push_back(node_best[junction.node]);
    }

    Outlook outlook(int state, int junction) const {
        const PhoneGraph::Node& node = graph.nodes[graph.junctions[junction].node];
        Outlook result = {0, 0, IMPOSSIBLE};
        float backed_off = 0;
        for (; state > 0; state = ngram.backoff_state[state]) {
            const float best = best_successor(state, node);
            if (possible(best) && !result.state) result.state = state, result.paid = backed_off;
            result.best = std::max(result.best, backed_off + best);
            backed_off += weight * ngram.backoff_score[state];
        }
        if (!result.state) result.paid = backed_off;
        result.best = std::max(result.best, backed_off + unigram_best[junction]) - result.paid;
        return result;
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
