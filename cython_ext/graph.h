// The one graph builder: a word network becomes prefix trees of phones, and those become HMMs in context.
#ifndef ASRPORT_GRAPH_H
#define ASRPORT_GRAPH_H

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <stdexcept>
#include <vector>

#include "index_table.h"

constexpr float IMPOSSIBLE = -1e30f;
constexpr int NONE = -1, PAUSE = -2;
constexpr int MAX_STATES = 16, MAX_WIDTH = 2;

inline bool possible(double score) { return score > IMPOSSIBLE / 2; }

// A model's phones and trees.
struct Inventory {
    int phones, width, ahead, silence, states;  // trees look `width` phones away, and `ahead` of them to the right
    std::vector<int32_t> root_offsets, roots, transparent;
    std::vector<int32_t> nodes;              // question, yes, no
    std::vector<int32_t> positions, answers;  // for each question: where it looks, and a row of phones
    std::vector<int32_t> transition_offsets;
    std::vector<float> transitions;          // each phone's matrix of logarithms

    int size(int phone) const { return root_offsets[phone + 1] - root_offsets[phone]; }
    int transition(int phone, int from, int to) const { return transition_offsets[phone] + from * (size(phone) + 2) + to; }
    int leaf(int reference, const int32_t* centre) const {
        while (reference >= 0) {
            const int32_t* node = &nodes[3 * reference];
            reference = answers[size_t(node[0]) * phones + centre[positions[node[0]]]] ? node[1] : node[2];
        }
        return ~reference;
    }
};

struct Pronunciations {
    std::vector<int32_t> word_offsets, phone_offsets, phones;
    std::vector<float> weights;
};

struct WordNetwork {
    std::vector<int32_t> source, target, word;
    std::vector<int32_t> pausing;  // for each node, whether silence may stand there
    std::vector<float> weight, final_weight;
    float edge[2], pause[2];  // without and with silence
};

// One pronunciation of one arc's word. Its index is the label of its last phone, or of an arc without any.
struct Leaf { int arc, pronunciation; };

// Leaves are numbered in the order of the prefix trees, so those below a node form a range. The number after the
// last leaf stands for the end of the sentence.
struct PhoneGraph {
    struct Arc { int phone, target, label; float weight; int next; };
    struct Node { int first_arc, low, high, end; };
    std::vector<Arc> arcs;
    std::vector<Node> nodes;
    std::vector<Leaf> leaves;

    PhoneGraph(const WordNetwork& network, const Pronunciations& lexicon, int silence) : network(network), lexicon(lexicon) {
        const int count = int(network.final_weight.size());
        for (size_t arc = 0; arc < network.word.size(); arc++)
            if (const int word = network.word[arc]; word != NONE)
                for (int p = lexicon.word_offsets[word]; p < lexicon.word_offsets[word + 1]; p++) leaves.push_back({int(arc), p});
        std::stable_sort(leaves.begin(), leaves.end(), [&](const Leaf& a, const Leaf& b) {
            if (network.source[a.arc] != network.source[b.arc]) return network.source[a.arc] < network.source[b.arc];
            return std::lexicographical_compare(begin(a), end(a), begin(b), end(b));
        });
        const int total = int(leaves.size());
        nodes.assign(1 + 2 * count, {NONE, 0, total + 1, NONE});
        optional_silence(0, root(0), silence, network.edge, 0);
        for (int node = 0; node < count; node++) {
            if (network.pausing[node]) optional_silence(after_word(node), root(node), silence, network.pause, 0);
            else add(after_word(node), NONE, root(node), NONE, 0);
            if (!possible(network.final_weight[node])) continue;
            nodes.push_back({NONE, total, total + 1, node});
            const int last = int(nodes.size()) - 1;
            optional_silence(after_word(node), last, silence, network.edge, network.final_weight[node]);
            if (node == 0) add(0, silence, last, PAUSE, network.final_weight[node]);
        }
        for (size_t arc = 0; arc < network.word.size(); arc++)
            if (network.word[arc] == NONE) add(root(network.source[arc]), NONE, root(network.target[arc]), NONE, network.weight[arc]);
        for (int low = 0, high; low < total; low = high) {
            const int source = network.source[leaves[low].arc];
            for (high = low; high < total && network.source[leaves[high].arc] == source;) high++;
            grow(root(source), low, high, 0, 0);
        }
    }

  private:
    const WordNetwork& network;
    const Pronunciations& lexicon;

    static int root(int node) { return 1 + 2 * node; }
    static int after_word(int node) { return 2 + 2 * node; }
    const int32_t* begin(const Leaf& leaf) const { return lexicon.phones.data() + lexicon.phone_offsets[leaf.pronunciation]; }
    const int32_t* end(const Leaf& leaf) const { return lexicon.phones.data() + lexicon.phone_offsets[leaf.pronunciation + 1]; }
    float weight(const Leaf& leaf) const { return network.weight[leaf.arc] + lexicon.weights[leaf.pronunciation]; }

    void add(int source, int phone, int target, int label, float weight) {
        if (!possible(weight)) return;
        arcs.push_back({phone, target, label, weight, nodes[source].first_arc});
        nodes[source].first_arc = int(arcs.size()) - 1;
    }
    void optional_silence(int source, int target, int silence, const float* weights, float extra) {
        add(source, NONE, target, NONE, weights[0] + extra);
        add(source, silence, target, PAUSE, weights[1] + extra);
    }
    // Each branch pays for its best word at once, so that pruning sees the network's weights early.
    void grow(int node, int low, int high, int depth, float paid) {
        while (low < high) {
            const Leaf& leaf = leaves[low];
            const int phone = begin(leaf) == end(leaf) ? NONE : begin(leaf)[depth];
            if (end(leaf) - begin(leaf) <= depth + 1) {
                add(node, phone, after_word(network.target[leaf.arc]), low++, weight(leaf) - paid);
                continue;
            }
            int stop = low;
            float best = IMPOSSIBLE;
            for (; stop < high && begin(leaves[stop])[depth] == phone; stop++) best = std::max(best, weight(leaves[stop]));
            nodes.push_back({NONE, low, stop, NONE});
            const int child = int(nodes.size()) - 1;
            add(node, phone, child, NONE, best - paid);
            grow(child, low, stop, depth + 1, best);
            low = stop;
        }
    }
};

// Junctions lead to instances of HMMs, whose exits lead to junctions. An instance without an HMM takes no time.
// A phone's HMM is known only once its right context is, so labels run `ahead` phones ahead of the HMMs.
struct Graph {
    struct Exit { int junction, label; float weight; };
    struct Instance { int hmm, first_exit, last_exit; };
    // `end` is the word network's final node, if any. The HMMs of the last `waiting` phones that were read are yet to come.
    struct Junction { int first_entry, last_entry, node, end, waiting; };
    struct Hmm { int phone, size, first_state; };

    const Inventory* inventory = nullptr;
    std::vector<Junction> junctions;
    std::vector<int32_t> entries, hmm_states;
    std::vector<Instance> instances;
    std::vector<Exit> exits;
    std::vector<Hmm> hmms;
    std::vector<Leaf> leaves;
    std::vector<PhoneGraph::Node> nodes;
};

class ContextExpansion {
    static constexpr int QUEUE = 2 * MAX_WIDTH + 2;
    // A place in the phone graph, the phones before, and those read but still waiting for their right context.
    struct Place {
        int32_t node, waiting;
        std::array<int32_t, MAX_WIDTH> left;
        std::array<int32_t, QUEUE> queue;
    };
    struct Move { int hmm; Graph::Exit exit; };

    const Inventory& inventory;
    const PhoneGraph& phones;
    Graph& graph;
    const int beyond;  // stands for the silence past the end of the utterance
    std::vector<Place> places;
    IndexTable place_table, hmm_table, instance_table;

    bool transparent(int phone) const { return phone != beyond && inventory.transparent[phone]; }

    int junction(Place place) {
        if (phones.nodes[place.node].end != NONE && (!place.waiting || place.queue[0] == beyond)) place = {place.node, 0, {}, {}};
        const int index = place_table.find_or_add(hash_words(&place, sizeof place), [&](int known) {
            return !std::memcmp(&places[known], &place, sizeof place);
        });
        if (index == int(places.size())) places.push_back(place);
        return index;
    }

    // Takes the first waiting phone off the queue and returns its HMM, if its context is known.
    int emit(Place& place) {
        if (!place.waiting) return NONE;
        const int phone = place.queue[0];
        int32_t window[2 * MAX_WIDTH + 1], *centre = window + MAX_WIDTH;
        std::fill_n(window, 2 * MAX_WIDTH + 1, inventory.silence);
        std::copy(place.left.begin(), place.left.end(), window);
        int known = 0;
        *centre = phone;
        for (int i = 1; i < place.waiting && known < inventory.ahead; i++)
            if (!transparent(place.queue[i])) centre[++known] = place.queue[i] == beyond ? inventory.silence : place.queue[i];
        if (known < inventory.ahead && !transparent(phone)) return NONE;
        std::copy(place.queue.begin() + 1, place.queue.end(), place.queue.begin());
        place.queue.back() = 0, place.waiting--;
        if (!transparent(phone))
            for (int back = 1; back <= inventory.width; back++) place.left[MAX_WIDTH - back] = centre[1 - back];

        const int size = inventory.size(phone);
        int32_t key[MAX_STATES + 1] = {phone};
        for (int s = 0; s < size; s++) key[s + 1] = inventory.leaf(inventory.roots[inventory.root_offsets[phone] + s], centre);
        const int index = hmm_table.find_or_add(hash_words(key, 4 * (size + 1)), [&](int other) {
            const Graph::Hmm& hmm = graph.hmms[other];
            return hmm.phone == phone && std::equal(key + 1, key + 1 + size, &graph.hmm_states[hmm.first_state]);
        });
        if (index == int(graph.hmms.size())) {
            graph.hmms.push_back({phone, size, int(graph.hmm_states.size())});
            graph.hmm_states.insert(graph.hmm_states.end(), key + 1, key + 1 + size);
        }
        return index;
    }

    Move read(Place place, int phone, int target, int label, float weight) {
        place.node = target;
        if (phone != NONE) {
            if (place.waiting == QUEUE) throw std::invalid_argument("too many transparent phones in a row");
            place.queue[place.waiting++] = phone;
        }
        const int hmm = emit(place);
        return {hmm, {junction(place), label, weight}};
    }

    // Equal instances are shared, which merges the left contexts that a tree does not tell apart.
    int instance(const Move* first, const Move* last) {
        const int start = int(graph.exits.size()), count = int(last - first);
        for (const Move* move = first; move < last; move++) graph.exits.push_back(move->exit);
        const size_t bytes = count * sizeof(Graph::Exit);
        const int index = instance_table.find_or_add(hash_words(&graph.exits[start], bytes, first->hmm), [&](int known) {
            const Graph::Instance& other = graph.instances[known];
            return other.hmm == first->hmm && other.last_exit - other.first_exit == count &&
                   !std::memcmp(&graph.exits[other.first_exit], &graph.exits[start], bytes);
        });
        if (index == int(graph.instances.size())) graph.instances.push_back({first->hmm, start, start + count});
        else graph.exits.resize(start);
        return index;
    }

  public:
    ContextExpansion(const Inventory& inventory, const PhoneGraph& phones, Graph& graph)
        : inventory(inventory), phones(phones), graph(graph), beyond(inventory.phones) {}

    void run() {
        junction({0, 0, {inventory.silence, inventory.silence}, {}});
        std::vector<Move> moves;
        for (size_t index = 0; index < places.size(); index++) {
            Place place = places[index];
            const PhoneGraph::Node& node = phones.nodes[place.node];
            const int end = place.waiting ? NONE : node.end;
            moves.clear();
            if (const int hmm = emit(place); hmm != NONE) moves.push_back({hmm, {junction(place), NONE, 0}});
            else if (node.end != NONE && place.waiting) moves.push_back(read(place, beyond, place.node, NONE, 0));
            else
                for (int a = node.first_arc; a != NONE; a = phones.arcs[a].next) {
                    const PhoneGraph::Arc& arc = phones.arcs[a];
                    moves.push_back(read(place, arc.phone, arc.target, arc.label, arc.weight));
                }
            if (moves.size() > 1)
                std::stable_sort(moves.begin(), moves.end(), [](const Move& a, const Move& b) { return a.hmm < b.hmm; });
            const int first_entry = int(graph.entries.size());
            for (size_t low = 0, high; low < moves.size(); low = high) {
                for (high = low; high < moves.size() && moves[high].hmm == moves[low].hmm;) high++;
                graph.entries.push_back(instance(moves.data() + low, moves.data() + high));
            }
            graph.junctions.push_back({first_entry, int(graph.entries.size()), place.node, end, places[index].waiting});
        }
    }
};

inline void build_graph(const Inventory& inventory, const Pronunciations& lexicon, const WordNetwork& network, Graph& graph) {
    PhoneGraph phones(network, lexicon, inventory.silence);
    graph.inventory = &inventory;
    ContextExpansion(inventory, phones, graph).run();
    graph.leaves = std::move(phones.leaves);
    graph.nodes = std::move(phones.nodes);
}

// A rank for each junction that grows along every path that takes no time.
inline std::vector<int32_t> rank_junctions(const Graph& graph) {
    const auto each_shortcut = [&](int from, auto visit) {
        for (int e = graph.junctions[from].first_entry; e < graph.junctions[from].last_entry; e++) {
            const Graph::Instance& instance = graph.instances[graph.entries[e]];
            if (instance.hmm != NONE) {
                const Graph::Hmm& hmm = graph.hmms[instance.hmm];
                if (!possible(graph.inventory->transitions[graph.inventory->transition(hmm.phone, 0, hmm.size + 1)])) continue;
            }
            for (int x = instance.first_exit; x < instance.last_exit; x++) visit(graph.exits[x].junction);
        }
    };
    const int count = int(graph.junctions.size());
    std::vector<int32_t> incoming(count), order, rank(count);
    for (int j = 0; j < count; j++) each_shortcut(j, [&](int to) { incoming[to]++; });
    for (int j = 0; j < count; j++)
        if (!incoming[j]) order.push_back(j);
    for (size_t i = 0; i < order.size(); i++) {
        rank[order[i]] = int(i);
        each_shortcut(order[i], [&](int to) { if (!--incoming[to]) order.push_back(to); });
    }
    if (int(order.size()) < count) throw std::invalid_argument("a loop of words can be passed without any frame");
    return rank;
}

#endif
