// The lattice of the paths that a beam search kept, and the N-best distinct sentences in it.
#ifndef ASRPORT_LATTICE_H
#define ASRPORT_LATTICE_H

#include <limits>
#include <map>
#include <queue>
#include <tuple>

#include "graph.h"

struct Sentence {
    double score;
    bool complete;
    std::vector<int32_t> leaves;
};

// A node stands for all the paths that lead to it, and comes after the nodes on them. Node 0 is the start.
class Lattice {
    // The end of a word, whose leaf is ~other; or a merge, which the paths of `other` lost by `loss`.
    struct Node { int from, other; float loss; };
    std::vector<Node> nodes = std::vector<Node>(1024, {NONE, NONE, 0});
    int count = 1;

    struct Reached { int node; float loss; };
    struct WordBefore { int word, leaf; Reached start; };

    // Walks back through merges alone, each once, to the ends of words. The start of the utterance is the word NONE.
    class Walk {
        const Lattice& lattice;
        std::vector<float> losses;  // of the nodes that wait, and NOT_REACHED elsewhere
        std::priority_queue<int> waiting;

      public:
        static constexpr float NOT_REACHED = std::numeric_limits<float>::infinity();
        explicit Walk(const Lattice& lattice) : lattice(lattice), losses(lattice.count, NOT_REACHED) {}

        template <class WordOf>
        void run(const std::vector<Reached>& starts, float most_loss, WordOf word_of, std::vector<WordBefore>& found) {
            const auto reach = [&](int node, float loss) {
                if (loss > most_loss) return;
                if (losses[node] == NOT_REACHED) waiting.push(node);
                losses[node] = std::min(losses[node], loss);
            };
            for (const Reached& start : starts) reach(start.node, start.loss);
            for (found.clear(); !waiting.empty();) {
                const int at = waiting.top();
                const Node node = lattice.nodes[at];
                const float loss = losses[at];
                waiting.pop(), losses[at] = NOT_REACHED;
                if (node.other >= 0) reach(node.from, loss), reach(node.other, loss + node.loss);
                else found.push_back({at ? word_of(~node.other) : NONE, ~node.other, {node.from, loss}});
            }
        }
    };

  public:
    int size() const { return count; }

    void make_room(size_t more) {
        if (count + more >= size_t(std::numeric_limits<int>::max())) throw std::bad_alloc();
        if (count + more >= nodes.size()) nodes.resize((count + more) * 3 / 2);
    }

    // Both of these need room.
    int word(int from, int leaf) { return nodes[count] = {from, ~leaf, 0}, count++; }

    // The node for two paths that meet, if both are `wanted`, and otherwise the winner's. There is no branch to mispredict.
    int merge(int winner, int loser, float loss, bool wanted) {
        const int is_new = wanted & (winner != loser), index = count;
        nodes[index] = {winner, loser, std::max(loss, std::numeric_limits<float>::min())};  // the winner of a tie stays first
        count += is_new;
        return winner ^ ((winner ^ index) & -is_new);
    }

    // Keeps the paths into each node that lose no more than its `slack`, nor more than `word_beam` before the end of a
    // word. A node that nothing needs has a negative slack. Returns the nodes' new numbers.
    std::vector<int32_t> prune(std::vector<float> slack, float word_beam) {
        for (int at = count - 1; at > 0; at--) {
            if (slack[at] < 0) continue;
            const Node& node = nodes[at];
            slack[node.from] = std::max(slack[node.from], node.other < 0 ? std::min(slack[at], word_beam) : slack[at]);
            if (node.other >= 0) slack[node.other] = std::max(slack[node.other], slack[at] - node.loss);
        }
        std::vector<int32_t> numbers(count);
        const int before = count;
        count = 1;
        for (int at = 1; at < before; at++) {
            if (slack[at] < 0) continue;
            const Node node = nodes[at];
            numbers[at] = node.other < 0 ? word(numbers[node.from], ~node.other)
                                         : merge(numbers[node.from], numbers[node.other], node.loss, node.loss <= slack[at]);
        }
        return numbers;
    }

    // Backwards and best first, over the distinct endings of sentences (Mohri and Riley, "An Efficient Algorithm for the
    // N-Best-Strings Problem"). An ending's loss is exactly that of its best sentence, so no more than `most` need wait.
    std::vector<Sentence> best_sentences(int last, double score, bool complete, const int32_t* arc_words,
                                         const Graph& graph, size_t most) const {
        struct Suffix { int rest, leaf; };
        struct Ending { int suffix; std::vector<Reached> starts; };  // a whole sentence has no starts
        std::vector<Suffix> suffixes;
        std::vector<WordBefore> before;
        std::vector<Sentence> sentences;
        std::multimap<float, Ending> queue = {{0.0f, {NONE, {{last, 0}}}}};
        Walk walk(*this);
        float most_loss = Walk::NOT_REACHED;
        while (!queue.empty() && sentences.size() < most) {
            const auto taken = queue.extract(queue.begin());
            const Ending& ending = taken.mapped();
            if (ending.starts.empty()) {
                sentences.push_back({score - taken.key(), complete, {}});
                for (int s = ending.suffix; s != NONE; s = suffixes[s].rest) sentences.back().leaves.push_back(suffixes[s].leaf);
                continue;
            }
            walk.run(ending.starts, most_loss, [&](int leaf) { return arc_words[graph.leaves[leaf].arc]; }, before);
            std::sort(before.begin(), before.end(), [](const WordBefore& a, const WordBefore& b) {
                return std::tie(a.word, a.start.loss, a.leaf) < std::tie(b.word, b.start.loss, b.leaf);
            });
            for (size_t low = 0, high; low < before.size(); low = high) {
                const WordBefore& best = before[low];
                for (high = low; high < before.size() && before[high].word == best.word;) high++;
                if (best.start.loss > most_loss) continue;
                Ending longer = {ending.suffix, {}};
                if (best.word != NONE) {
                    longer.suffix = int(suffixes.size()), suffixes.push_back({ending.suffix, best.leaf});
                    for (size_t i = low; i < high; i++) longer.starts.push_back(before[i].start);
                }
                queue.emplace(best.start.loss, std::move(longer));
                if (sentences.size() + queue.size() > most) queue.erase(std::prev(queue.end()));
                if (sentences.size() + queue.size() == most) most_loss = queue.rbegin()->first;
            }
        }
        return sentences;
    }
};

#endif
