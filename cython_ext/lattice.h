// The word ends that a beam search kept, and the best distinct sentences through them.
#ifndef ASRPORT_LATTICE_H
#define ASRPORT_LATTICE_H

#include <queue>

#include "graph.h"

struct Sentence {
    double score;
    bool complete;
    std::vector<int32_t> leaves;
};

struct Lattice {
    struct Link { int from, leaf; float loss; int next; };  // `loss` is how much worse than the best link to its node
    std::vector<Link> links;
    std::vector<int32_t> first_link = {NONE};  // node 0 is the start of the utterance

    // Backwards and best first. The losses are exact, so sentences come out in order.
    std::vector<Sentence> best_sentences(int last, double score, bool complete, const int32_t* arc_words,
                                         const Graph& graph, size_t most) const {
        struct Suffix { int rest, word, leaf; };
        struct Partial {
            float loss;
            int node, suffix;
            bool operator<(const Partial& other) const { return loss != other.loss ? loss > other.loss : suffix < other.suffix; }
        };
        std::vector<Suffix> suffixes;
        std::vector<Partial> visited;
        IndexTable suffix_table, visited_table;
        std::priority_queue<Partial> queue;
        std::vector<Sentence> sentences;
        queue.push({0, last, NONE});
        while (!queue.empty() && sentences.size() < most && visited.size() < 100000 + 2000 * most) {
            const Partial partial = queue.top();
            queue.pop();
            const auto same = [&](int i) { return visited[i].node == partial.node && visited[i].suffix == partial.suffix; };
            if (visited_table.find_or_add(hash_three(partial.node, partial.suffix, 0), same) < int(visited.size())) continue;
            visited.push_back(partial);
            if (partial.node == 0) {
                sentences.push_back({score - partial.loss, complete, {}});
                for (int s = partial.suffix; s != NONE; s = suffixes[s].rest) sentences.back().leaves.push_back(suffixes[s].leaf);
            }
            for (int l = first_link[partial.node]; l != NONE; l = links[l].next) {
                int suffix = partial.suffix;
                if (links[l].leaf != NONE) {
                    const int word = arc_words[graph.leaves[links[l].leaf].arc];
                    suffix = suffix_table.find_or_add(hash_three(partial.suffix, word, 0), [&](int i) {
                        return suffixes[i].rest == partial.suffix && suffixes[i].word == word;
                    });
                    if (suffix == int(suffixes.size())) suffixes.push_back({partial.suffix, word, links[l].leaf});
                }
                queue.push({partial.loss + links[l].loss, links[l].from, suffix});
            }
        }
        return sentences;
    }
};

#endif
