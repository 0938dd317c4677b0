// Forced alignment and forward-backward on a batch of utterances, each through the graph of its own words.
#ifndef ASRPORT_TRANSCRIPTS_H
#define ASRPORT_TRANSCRIPTS_H

#include "trellis.h"

// At most one path, and what its labels stand for.
struct Forced {
    std::vector<Path> paths;
    std::vector<Leaf> leaves;
};

struct Transcripts {
    std::vector<int32_t> words, word_offsets = {0}, frame_offsets = {0};
    float word_weight, edge[2], pause[2];

    std::vector<Forced> best_paths(const Inventory& inventory, const Pronunciations& lexicon, Evidence all, double beam,
                                   size_t max_active) const {
        std::vector<Forced> found;
        for_each(inventory, lexicon, all, [&](const Graph& graph, const Evidence& own) {
            found.push_back({viterbi(graph, own, beam, max_active, 1), graph.leaves});
        });
        return found;
    }

    // The shares number the frames as if the utterances without a path were not there.
    std::vector<double> all_paths(const Inventory& inventory, const Pronunciations& lexicon, Evidence all, double beam,
                                  size_t max_active, Shares& shares, double* transition_counts) const {
        std::vector<double> scores;
        int start = 0;
        for_each(inventory, lexicon, all, [&](const Graph& graph, const Evidence& own) {
            const size_t first = shares.frame.size();
            scores.push_back(forward_backward(graph, own, beam, max_active, shares, transition_counts));
            for (size_t i = first; i < shares.frame.size(); i++) shares.frame[i] += start;
            if (possible(scores.back())) start += own.count;
        });
        return scores;
    }

  private:
    template <class Search>
    void for_each(const Inventory& inventory, const Pronunciations& lexicon, Evidence all, Search search) const {
        for (size_t i = 0; i + 1 < word_offsets.size(); i++) {
            WordNetwork network = {{}, {}, {}, {}, {}, {}, {edge[0], edge[1]}, {pause[0], pause[1]}};
            const int count = word_offsets[i + 1] - word_offsets[i];
            for (int node = 0; node < count; node++) network.source.push_back(node), network.target.push_back(node + 1);
            network.word.assign(words.begin() + word_offsets[i], words.begin() + word_offsets[i + 1]);
            network.weight.assign(count, word_weight), network.pausing.assign(count + 1, 1);
            network.final_weight.assign(count, IMPOSSIBLE), network.final_weight.push_back(0);
            Graph graph;
            build_graph(inventory, lexicon, network, graph);
            const float* rows = all.rows + size_t(frame_offsets[i]) * all.width;
            search(graph, Evidence{all.densities, rows, frame_offsets[i + 1] - frame_offsets[i], all.width});
        }
    }
};

#endif
