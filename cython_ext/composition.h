// On-the-fly composition of the graph with an n-gram, built only where a search goes and kept for the next utterance.
#ifndef ASRPORT_COMPOSITION_H
#define ASRPORT_COMPOSITION_H

#include "lookahead.h"

// Each junction and instance is paired with a history. Weights are pushed: a path has always paid for the best word
// still within its reach (its `outlook`, or LM look-ahead). Arcs are sorted best first, so a search stops at the first
// that is too poor.
//
// A history that knows none of the words ahead must back off whichever comes. Doing so at once is exact, and lets it
// merge with the others, so that most of the prefix tree is searched once and not once a history.
class Composition {
  public:
    // Into an instance, the label is its HMM. A list of arcs ends with an impossible one.
    // `shortcut` saves the search a look at the target: a junction's first arc once it is known, and an instance's first
    // state if that is the only way in.
    struct Arc { int target; float weight; int label, shortcut; };
    struct Node {
        int index;  // of the graph's junction or instance
        int history;  // the language model's state
        float outlook;
        int first_arc;
    };
    std::vector<Node> junctions, instances;
    std::vector<Arc> arcs;
    std::vector<int32_t> junction_slots, instance_slots;  // for the search's own use

    Composition(const Graph& graph, const LanguageModel* lm) : graph(graph), lm(lm) {}

    void clear() {
        junctions.clear(), junction_slots.clear(), junction_table.clear();
        instances.clear(), instance_slots.clear(), instance_table.clear(), arcs.clear();
    }

    Arc start() { return arc_to_junction(0, lm ? lm->start() : 0, 0, NONE); }

    float closing(const Node& junction) const {
        int state = junction.history;
        return lm ? lm->advance(state, int(graph.leaves.size())) - junction.outlook : 0;
    }

    // A junction's arcs lead to instances. They are made when first asked for.
    int arcs_of(int junction) {
        if (junctions[junction].first_arc == NONE) expand(junction);
        return junctions[junction].first_arc;
    }

    // An instance's arcs lead to junctions.
    int instance(int index, int history) {
        const int found = find(instance_table, instances, index, history);
        if (found < int(instances.size())) return found;
        const int first = int(arcs.size());
        for (int x = graph.instances[index].first_exit; x < graph.instances[index].last_exit; x++) {
            const Graph::Exit& exit = graph.exits[x];
            int next = history;
            const float word = lm && exit.label >= 0 ? lm->advance(next, exit.label) : 0;
            arcs.push_back(arc_to_junction(exit.junction, next, exit.weight + word, exit.label));
        }
        close_list(first);
        const float outlook = arcs[first].weight;
        for (size_t a = first; a < arcs.size(); a++) arcs[a].weight -= outlook;
        instances.push_back({index, history, outlook, first}), instance_slots.push_back(0);
        return found;
    }

  private:
    const Graph& graph;
    const LanguageModel* lm;
    IndexTable junction_table, instance_table;
    std::vector<Arc> entries;

    static int find(IndexTable& table, const std::vector<Node>& nodes, int index, int history) {
        return table.find_or_add(hash_three(index, history, 0), [&](int i) {
            return nodes[i].index == index && nodes[i].history == history;
        });
    }

    Words words_below(int junction) const {
        const PhoneGraph::Node& node = graph.nodes[graph.junctions[junction].node];
        return {node.low, node.high};
    }

    void close_list(int first) {
        std::sort(arcs.begin() + first, arcs.end(), [](const Arc& a, const Arc& b) { return a.weight > b.weight; });
        arcs.push_back({NONE, IMPOSSIBLE, NONE, NONE});
    }

    Arc arc_to_junction(int index, int history, float weight, int label) {
        while (history && !lm->knows_any(history, words_below(index))) weight += lm->back_off(history);
        const int found = find(junction_table, junctions, index, history);
        if (found == int(junctions.size())) {
            junctions.push_back({index, history, lm ? lm->outlook(history, words_below(index)) : 0, NONE});
            junction_slots.push_back(0);
        }
        return {found, weight + junctions[found].outlook, label, NONE};
    }

    int only_entry(int model) const {
        if (model == NONE) return NONE;
        const Graph::Hmm& hmm = graph.hmms[model];
        const float* row = &graph.inventory->transitions[graph.inventory->transition(hmm.phone, 0, 1)];
        return row[0] == 0 && std::none_of(row + 1, row + 1 + hmm.size, possible) ? graph.hmm_states[hmm.first_state] : NONE;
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
            int history = junction.history;
            float weight = -junction.outlook;
            while (history && !knows_any_exit(history, graph.instances[graph.entries[e]])) weight += lm->back_off(history);
            const int target = instance(graph.entries[e], history);
            const int hmm = graph.instances[graph.entries[e]].hmm;
            entries.push_back({target, weight + instances[target].outlook, hmm, only_entry(hmm)});
        }
        junctions[index].first_arc = int(arcs.size());
        arcs.insert(arcs.end(), entries.begin(), entries.end());
        close_list(junctions[index].first_arc);
    }
};

#endif
