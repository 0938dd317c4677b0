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
    std::vector<int32_t> starts;  // each word's first frame, or NONE. An utterance is timed if its first word is
    std::vector<int32_t> exact;   // for each utterance, whether its words leave out no pause
    float word_weight, edge[2], pause[2];

    std::vector<Forced> best_paths(const Inventory& inventory, const Pronunciations& lexicon, Evidence all, double beam,
                                   size_t max_active) const {
        std::vector<Forced> found;
        for_each(inventory, lexicon, all, [&](const Graph& graph, const Evidence& own, const Labels& labels) {
            found.push_back({viterbi(graph, own, beam, max_active, 1, labels), graph.leaves});
        });
        return found;
    }

    // The shares number the frames as if the utterances without a path were not there.
    std::vector<double> all_paths(const Inventory& inventory, const Pronunciations& lexicon, Evidence all, double beam,
                                  size_t max_active, Shares& shares, double* transition_counts) const {
        std::vector<double> scores;
        int start = 0;
        for_each(inventory, lexicon, all, [&](const Graph& graph, const Evidence& own, const Labels& labels) {
            const size_t first = shares.frame.size();
            scores.push_back(forward_backward(graph, own, beam, max_active, shares, transition_counts, labels));
            for (size_t i = first; i < shares.frame.size(); i++) shares.frame[i] += start;
            if (possible(scores.back())) start += own.count;
        });
        return scores;
    }

  private:
    using Labels = std::vector<TimedLabel>;
    static constexpr int CHOICE_BEAM = 200, CHOICE_ACTIVE = 2000;

    // The graph of some words in a row. If `is_exact`, it has no pause but those among the words.
    Graph sentence(const Inventory& inventory, const Pronunciations& lexicon, const int32_t* first, int count, bool is_exact) const {
        WordNetwork network = {{}, {}, {}, {}, {}, {}, {edge[0], edge[1]}, {pause[0], pause[1]}};
        if (is_exact) network.edge[0] = 0, network.edge[1] = IMPOSSIBLE;
        for (int node = 0; node < count; node++) network.source.push_back(node), network.target.push_back(node + 1);
        network.word.assign(first, first + count);
        network.weight.assign(count, is_exact ? 0 : word_weight), network.pausing.assign(count + 1, !is_exact);
        network.final_weight.assign(count, IMPOSSIBLE), network.final_weight.push_back(0);
        Graph graph;
        build_graph(inventory, lexicon, network, graph);
        return graph;
    }

    // The graph of one path through timed words. A word takes the pronunciation that best fits its label's frames.
    Graph timed(const Inventory& inventory, const Pronunciations& lexicon, int first, int last, Evidence own, Labels& labels) const {
        std::vector<int32_t> chosen, numbers(last - first);
        Pronunciations path = {{0}, {0}, {}, {}};
        for (int low = first, high; low < last; low = high) {
            for (high = low + 1; high < last && starts[high] == NONE;) high++;
            bool has_choice = false;
            for (int w = low; w < high; w++) {
                chosen.push_back(lexicon.word_offsets[words[w]]);
                has_choice |= lexicon.word_offsets[words[w] + 1] > chosen.back() + 1;
            }
            const int start = std::clamp(starts[low], 0, own.count), end = high < last ? std::min(starts[high], own.count) : own.count;
            if (has_choice && end > start) {
                const Graph graph = sentence(inventory, lexicon, &words[low], high - low, true);
                const Evidence part = {own.densities, own.rows + size_t(start) * own.width, end - start, own.width};
                for (const Path& best : viterbi(graph, part, CHOICE_BEAM, CHOICE_ACTIVE, 1))
                    for (const int label : best.labels)
                        chosen[low - first + graph.leaves[label].arc] = graph.leaves[label].pronunciation;
            }
            const int before = int(path.phones.size());
            for (int w = low - first; w < high - first; w++) {
                const auto phones = lexicon.phones.begin();
                path.phones.insert(path.phones.end(), phones + lexicon.phone_offsets[chosen[w]], phones + lexicon.phone_offsets[chosen[w] + 1]);
                path.word_offsets.push_back(w + 1), path.phone_offsets.push_back(int(path.phones.size())), path.weights.push_back(0);
            }
            if (int(path.phones.size()) > before) labels.push_back({int(path.phones.size()) - before, start});
        }
        std::iota(numbers.begin(), numbers.end(), 0);
        Graph graph = sentence(inventory, path, numbers.data(), last - first, true);
        for (Leaf& leaf : graph.leaves) leaf.pronunciation = chosen[leaf.pronunciation];
        return graph;
    }

    template <class Search>
    void for_each(const Inventory& inventory, const Pronunciations& lexicon, Evidence all, Search search) const {
        for (size_t i = 0; i + 1 < word_offsets.size(); i++) {
            const int first = word_offsets[i], last = word_offsets[i + 1];
            const float* rows = all.rows + size_t(frame_offsets[i]) * all.width;
            const Evidence own = {all.densities, rows, frame_offsets[i + 1] - frame_offsets[i], all.width};
            Labels labels;
            const Graph graph = first < last && starts[first] != NONE
                                    ? timed(inventory, lexicon, first, last, own, labels)
                                    : sentence(inventory, lexicon, words.data() + first, last - first, exact[i]);
            search(graph, own, labels);
        }
    }
};

#endif
