// The graph joined with a language model, built only where a search goes and kept for the next utterance.
#ifndef ASRPORT_COMPOSITION_H
#define ASRPORT_COMPOSITION_H

#include "lookahead.h"

// Each junction and instance is paired with a history. Weights are pushed: a path has always paid for the best word
// still within its reach (its outlook). Arcs are sorted best first, so a search stops at the first that is too poor.
//
// A history that knows none of the words ahead must back off whichever comes. Doing so at once is exact, and lets it
// merge with the others, so that most of the prefix tree is searched once and not once a history.
class Composition {
  public:
    struct History { int state, word; };
    struct Arc { int target; float weight; int label; };  // into an instance, the label is its HMM
    struct Node {
        int index;  // of the graph's junction or instance
        History history;
        float outlook;
        int first_arc, last_arc;
        int slot;  // for the search's own use
    };
    std::vector<Node> junctions, instances;
    std::vector<Arc> arcs;
    const bool by_word;  // histories keep their last word, so that paths through different words stay apart

    Composition(const Graph& graph, const LanguageModel* lm, const int32_t* arc_words, bool by_word)
        : by_word(by_word), graph(graph), lm(lm), arc_words(arc_words) {}

    void clear() { junctions.clear(), instances.clear(), arcs.clear(), junction_table.clear(), instance_table.clear(); }

    Arc start() { return arc_to_junction(0, {lm ? lm->start() : 0, 0}, 0, NONE); }

    float closing(const Node& junction) const {
        int state = junction.history.state;
        return lm ? lm->advance(state, int(graph.leaves.size())) - junction.outlook : 0;
    }

    // A junction's arcs lead to instances. They are made when first asked for.
    const Node& expanded(int index) {
        if (junctions[index].first_arc == NONE) expand(index);
        return junctions[index];
    }

    // An instance's arcs lead to junctions.
    int instance(int index, History history) {
        const int found = find(instance_table, instances, index, history);
        if (found < int(instances.size())) return found;
        const int first = int(arcs.size());
        for (int x = graph.instances[index].first_exit; x < graph.instances[index].last_exit; x++) {
            const Graph::Exit& exit = graph.exits[x];
            History next = history;
            const float word = lm && exit.label >= 0 ? lm->advance(next.state, exit.label) : 0;
            if (by_word && exit.label >= 0) next.word = arc_words[graph.leaves[exit.label].arc] + 1;
            arcs.push_back(arc_to_junction(exit.junction, next, exit.weight + word, exit.label));
        }
        sort_arcs(first);
        const float outlook = arcs[first].weight;
        for (size_t a = first; a < arcs.size(); a++) arcs[a].weight -= outlook;
        instances.push_back({index, history, outlook, first, int(arcs.size()), 0});
        return found;
    }

  private:
    const Graph& graph;
    const LanguageModel* lm;
    const int32_t* arc_words;
    IndexTable junction_table, instance_table;
    std::vector<Arc> entries;

    static int find(IndexTable& table, const std::vector<Node>& nodes, int index, History history) {
        return table.find_or_add(hash_three(index, history.state, history.word), [&](int i) {
            return nodes[i].index == index && nodes[i].history.state == history.state && nodes[i].history.word == history.word;
        });
    }

    Words words_below(int junction) const {
        const PhoneGraph::Node& node = graph.nodes[graph.junctions[junction].node];
        return {node.low, node.high};
    }

    void sort_arcs(int first) {
        std::sort(arcs.begin() + first, arcs.end(), [](const Arc& a, const Arc& b) { return a.weight > b.weight; });
    }

    Arc arc_to_junction(int index, History history, float weight, int label) {
        while (history.state && !lm->knows_any(history.state, words_below(index))) weight += lm->back_off(history.state);
        const int found = find(junction_table, junctions, index, history);
        if (found == int(junctions.size()))
            junctions.push_back({index, history, lm ? lm->outlook(history.state, words_below(index)) : 0, NONE, NONE, 0});
        return {found, weight + junctions[found].outlook, label};
    }

    bool knows_any_exit(int state, const Graph::Instance& instance) const {
        return std::any_of(graph.exits.begin() + instance.first_exit, graph.exits.begin() + instance.last_exit, [&](auto& exit) {
            return lm->knows_any(state, exit.label >= 0 ? Words{exit.label, exit.label + 1} : words_below(exit.junction));
        });
    }

    void expand(int index) {
        const Node junction = junctions[index];
        const Graph::Junction& own = graph.junctions[junction.index];
        entries.clear();
        for (int e = own.first_entry; e < own.last_entry; e++) {
            History history = junction.history;
            float weight = -junction.outlook;
            while (history.state && !knows_any_exit(history.state, graph.instances[graph.entries[e]])) weight += lm->back_off(history.state);
            const int target = instance(graph.entries[e], history);
            entries.push_back({target, weight + instances[target].outlook, graph.instances[graph.entries[e]].hmm});
        }
        junctions[index].first_arc = int(arcs.size());
        arcs.insert(arcs.end(), entries.begin(), entries.end());
        junctions[index].last_arc = int(arcs.size());
        sort_arcs(junctions[index].first_arc);
    }
};

#endif
