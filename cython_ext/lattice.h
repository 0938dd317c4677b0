// The state-level lattice of the paths that a beam search kept, and the N-best distinct sentences in it.
#ifndef ASRPORT_LATTICE_H
#define ASRPORT_LATTICE_H

#include <limits>
#include <map>
#include <queue>
#include <tuple>
#include <utility>

#include "graph.h"

struct Sentence {
    double score;
    bool complete;
    std::vector<int32_t> labels;
};

// A point on a path. Its label is a word's leaf, PAUSE, or NONE for the end of a phone. Only word lattices need the rest:
// the frames so far, the graph's junction, the language model's state, and the best path's score without look-ahead.
struct Mark { int label, time, junction, history; double score; };

// A node stands for all the paths that lead to it, and comes after the nodes on them. Node 0 is the start.
class StateLattice {
    // A mark, whose index is ~other; or a merge, which the paths of `other` lost by `loss`.
    struct Node { int from, other; float loss; };
    std::vector<Node> nodes = std::vector<Node>(1024, {NONE, ~0, 0});
    std::vector<Mark> marks = {{NONE, 0, 0, 0, 0}};
    int count = 1;

  public:
    struct Reached { int node; float loss; };

    // Walks back to the nearest labels, or to the start, and visits each node once.
    class Walk {
        const StateLattice& lattice;
        const bool pauses;          // whether it stops at them too
        std::vector<float> losses;  // of the nodes that wait, and NOT_REACHED elsewhere
        std::vector<int32_t> next;  // the node after each on its best path
        std::priority_queue<int> waiting;

      public:
        static constexpr float NOT_REACHED = std::numeric_limits<float>::infinity();
        Walk(const StateLattice& lattice, bool pauses)
            : lattice(lattice), pauses(pauses), losses(lattice.count, NOT_REACHED), next(lattice.count) {}

        void run(const std::vector<Reached>& starts, float most_loss, std::vector<Reached>& found) {
            const auto reach = [&](int node, float loss, int after) {
                if (loss > most_loss || loss >= losses[node]) return;
                if (losses[node] == NOT_REACHED) waiting.push(node);
                losses[node] = loss, next[node] = after;
            };
            for (const Reached& start : starts) reach(start.node, start.loss, NONE);
            for (found.clear(); !waiting.empty();) {
                const int at = waiting.top();
                const Node node = lattice.nodes[at];
                const float loss = losses[at];
                waiting.pop(), losses[at] = NOT_REACHED;
                if (node.other >= 0) reach(node.from, loss, at), reach(node.other, loss + node.loss, at);
                else if (const int label = lattice.marks[~node.other].label; at && label < 0 && !(pauses && label == PAUSE))
                    reach(node.from, loss, at);
                else found.push_back({at, loss});
            }
        }

        // The marks on the best path onwards from a node that the last run found, each with the loss on the way to it.
        std::vector<Reached> marks_after(int at) const {
            std::vector<Reached> passed;
            for (float loss = 0; next[at] != NONE; at = next[at]) {
                const Node& node = lattice.nodes[next[at]];
                if (node.other < 0) passed.push_back({next[at], loss});
                else if (node.from != at) loss += node.loss;
            }
            return passed;
        }
    };

    const Mark& mark_at(int node) const { return marks[~nodes[node].other]; }
    bool is_mark(int node) const { return nodes[node].other < 0; }
    int before(int node) const { return nodes[node].from; }
    int size() const { return count; }

    void make_room(size_t more) {
        if (count + more >= size_t(std::numeric_limits<int>::max())) throw std::bad_alloc();
        if (count + more >= nodes.size()) nodes.resize((count + more) * 3 / 2);
    }

    int mark(int from, const Mark& mark) {
        make_room(1), marks.push_back(mark);
        return nodes[count] = {from, ~int(marks.size() - 1), 0}, count++;
    }

    // The node for two paths that meet, if both are `wanted`, and otherwise the winner's. It needs room.
    // There is no branch to mispredict.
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
            const bool ends_word = node.other < 0 && mark_at(at).label >= 0;
            slack[node.from] = std::max(slack[node.from], ends_word ? std::min(slack[at], word_beam) : slack[at]);
            if (node.other >= 0) slack[node.other] = std::max(slack[node.other], slack[at] - node.loss);
        }
        std::vector<int32_t> numbers(count);
        const int old_count = std::exchange(count, 1);
        size_t kept_marks = 1;
        for (int at = 1; at < old_count; at++) {
            if (slack[at] < 0) continue;
            const Node node = nodes[at];
            if (node.other >= 0) numbers[at] = merge(numbers[node.from], numbers[node.other], node.loss, node.loss <= slack[at]);
            else {
                marks[kept_marks] = marks[~node.other];
                nodes[count] = {numbers[node.from], ~int(kept_marks++), 0}, numbers[at] = count++;
            }
        }
        marks.resize(kept_marks);
        return numbers;
    }

    // Backwards and best first, over the distinct endings of sentences (Mohri and Riley, "An Efficient Algorithm for the
    // N-Best-Strings Problem"). An ending's loss is exactly that of its best sentence, so no more than `most` need wait.
    template <class WordOf>
    std::vector<Sentence> best_sentences(int last, double score, bool complete, WordOf word_of, size_t most) const {
        struct WordBefore { int word, label; Reached start; };  // the start of the utterance is the word NONE
        struct Suffix { int rest, label; };
        struct Ending { int suffix; std::vector<Reached> starts; };  // a whole sentence has no starts
        std::vector<Suffix> suffixes;
        std::vector<Reached> found;
        std::vector<WordBefore> before;
        std::vector<Sentence> sentences;
        std::multimap<float, Ending> queue = {{0.0f, {NONE, {{last, 0}}}}};
        Walk walk(*this, false);
        float most_loss = Walk::NOT_REACHED;
        while (!queue.empty() && sentences.size() < most) {
            const auto taken = queue.extract(queue.begin());
            const Ending& ending = taken.mapped();
            if (ending.starts.empty()) {
                sentences.push_back({score - taken.key(), complete, {}});
                for (int s = ending.suffix; s != NONE; s = suffixes[s].rest) sentences.back().labels.push_back(suffixes[s].label);
                continue;
            }
            walk.run(ending.starts, most_loss, found), before.clear();
            for (const auto [at, loss] : found)
                before.push_back({at ? word_of(mark_at(at).label) : NONE, mark_at(at).label, {nodes[at].from, loss}});
            std::sort(before.begin(), before.end(), [](const WordBefore& a, const WordBefore& b) {
                return std::tie(a.word, a.start.loss, a.label) < std::tie(b.word, b.start.loss, b.label);
            });
            for (size_t low = 0, high; low < before.size(); low = high) {
                const WordBefore& best = before[low];
                for (high = low; high < before.size() && before[high].word == best.word;) high++;
                if (best.start.loss > most_loss) continue;
                Ending longer = {ending.suffix, {}};
                if (best.word != NONE) {
                    longer.suffix = int(suffixes.size()), suffixes.push_back({ending.suffix, best.label});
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
