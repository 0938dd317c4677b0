// Time-synchronous beam search, with a token for each HMM instance and language-model history that is alive.
#ifndef ASRPORT_BEAM_H
#define ASRPORT_BEAM_H

#include <mutex>

#include "composition.h"
#include "densities.h"
#include "word_lattice.h"

#ifdef __GNUC__
#define PREFETCH(address) __builtin_prefetch(address)
#else
#define PREFETCH(address) (void)(address)
#endif

struct Pruning {
    float beam, word_beam;
    int max_active;
};

// The search of one utterance, which takes its frames in pieces. No result depends on their sizes.
class Search {
  public:
    virtual ~Search() = default;
    virtual void advance(const Evidence& evidence) = 0;
    // The best path so far, or nothing if none is alive. Its last word may still be sounding.
    virtual std::vector<Sentence> partial() const = 0;
    // Ends the utterance, and returns its N-best list. Only `word_lattice` may follow.
    virtual std::vector<Sentence> finish(size_t most) = 0;
    virtual WordLattice word_lattice(float beam, const LanguageModel* lm) const = 0;
};

// N is the most states that a phone has. With LISTS (for N-best lists and word lattices), a path that loses a merge stays
// in the lattice, inside a word as at its end. The search itself is the same.
template <int N, bool LISTS>
class BeamSearch final : public Search {
    static constexpr size_t MOST_NODES = 600000, AHEAD = 6;
    static constexpr int LATTICE_GROWTH = 1 << 18;
    static constexpr float EXIT_SHARE = 0.85f;  // of the beam: a path that leaves a phone any lower hardly ever recovers
    using Arc = Composition::Arc;
    using Node = Composition::Node;

    // A phone with fewer than N states takes the last places, and column N is the exit. In a chain, a state can only
    // stay or go on to the next.
    struct Topology { float entry[N + 1], step[N][N + 1]; int first; bool chain; };
    // Tokens never move, so an instance's slot stays true. A free one has no node.
    struct Token {
        float score[N];
        int origin[N];  // lattice nodes
        int row[N];     // in the table of scores
        float best;
        int node, phone, first_arc;
    };
    struct Leaving { int first_arc; float score; int origin, node; };
    struct WordEnd { int junction; float score; int last_rival; };
    struct Rival { int origin, leaf; float score; int next; };

    const Graph& graph;
    Composition& network;
    const int32_t* arc_words;
    const Pruning pruning;
    const bool timed;  // whether pauses and the ends of phones are marked, as a word lattice needs
    const float most_loss;  // in a merge. A word lattice is no deeper than the word beam, but a list may be
    std::optional<StateScores> scores;  // of the latest piece
    std::vector<Topology> topologies;
    std::vector<Token> tokens;
    std::vector<int32_t> free_slots;
    std::vector<Leaving> leaving;
    std::vector<WordEnd> word_ends, round;
    std::vector<Rival> rivals, finals;
    StateLattice lattice;
    int time = 0, pruned_size = 0, last_node = NONE;
    double offset = 0;  // what the last frame's scores are relative to
    // Scores are kept relative to the last frame's best. The floors prune that frame, and `width` the new one.
    float shift = 0, floor = IMPOSSIBLE / 4, exit_floor = IMPOSSIBLE / 4, best = 0, width, best_word = 0;
    float least_step = 0;  // the lowest score of any transition
    bool finished = false, dead = false;

    // The origin of the better of two paths that meet. The worse one is forgotten if it is below `least`.
    int meet(float score, int origin, float other_score, int other, float least) {
        const int swap = (origin ^ other) & -int(other_score > score);  // no branch to mispredict
        if (!LISTS) return origin ^ swap;
        const float loss = std::abs(score - other_score);
        return lattice.merge(origin ^ swap, other ^ swap, loss, (std::min(score, other_score) >= least) & (loss <= most_loss));
    }

    template <bool CHAIN>
    void step(Token& token, const Topology& topology, const float* table, Leaving& exit) {
        if (LISTS) lattice.make_room(N * (N + 1));
        float score[N + 1];
        int origin[N + 1];
        for (int to = 0; to <= N; to++) {
            const int first = CHAIN ? std::max(0, to - 1) : 0, last = CHAIN ? std::min(to, N - 1) : N - 1;
            score[to] = token.score[first] + topology.step[first][to], origin[to] = token.origin[first];
            for (int from = first + 1; from <= last; from++) {
                const float other = token.score[from] + topology.step[from][to];
                origin[to] = meet(score[to], origin[to], other, token.origin[from], floor + least_step);
                score[to] = other > score[to] ? other : score[to];
            }
        }
        exit = {token.first_arc, score[N], origin[N], token.node};
        float top = IMPOSSIBLE;
        for (int s = 0; s < N; s++) {
            score[s] += table[token.row[s]] - shift, top = top > score[s] ? top : score[s];
            token.score[s] = score[s], token.origin[s] = origin[s];
        }
        token.best = top;
    }

    void step_tokens() {
        if (!scores) return;
        if (scores->current_lane() == 0 && !finished)
            for (const Token& token : tokens)
                if (token.best >= floor)
                    for (int s = 0; s < N; s++) scores->row(token.row[s] / BLOCK);
        const float* table = scores->table() + scores->current_lane();
        leaving.resize(tokens.size()), free_slots.resize(tokens.size());
        size_t left = 0, freed = 0;
        float top = best;
        for (int slot = int(tokens.size()) - 1; slot >= 0; slot--) {
            Token& token = tokens[slot];
            if (token.best < floor) {
                token.node = NONE, token.best = IMPOSSIBLE, free_slots[freed++] = slot;
                continue;
            }
            const Topology& topology = topologies[token.phone];
            if (topology.chain) step<true>(token, topology, table, leaving[left]);
            else step<false>(token, topology, table, leaving[left]);
            left += leaving[left].score >= exit_floor;
            top = top > token.best ? top : token.best;
        }
        best = top, leaving.resize(left), free_slots.resize(freed);
        size_t trimmed = 0;
        for (; !tokens.empty() && tokens.back().node == NONE; trimmed++) tokens.pop_back();
        free_slots.erase(free_slots.begin(), free_slots.begin() + trimmed);
    }

    int mark(int origin, int label, const Node& place, float score) {
        return lattice.mark(origin, {label, time, place.index, place.history, offset + score - place.outlook});
    }

    // Without right contexts, a label stands at the very end of its word, and no other mark is needed.
    int end_phone(int instance, float score, int origin) {
        return LISTS && timed && graph.inventory->ahead ? mark(origin, NONE, network.instances[instance], score) : origin;
    }

    void leave(int first_arc, float score, int origin) {
        for (int a = first_arc; score + network.arcs[a].weight >= exit_floor; a++) {
            Arc arc = network.arcs[a];
            if (arc.label >= 0) end_word(arc, score + arc.weight, origin);
            else {
                if (arc.shortcut == NONE) arc.shortcut = network.arcs_of(arc.target), network.arcs[a] = arc;
                const bool marked = LISTS && timed && arc.label == PAUSE;
                const float reached = score + arc.weight;
                arrive(arc.target, arc.shortcut, reached, marked ? mark(origin, PAUSE, network.junctions[arc.target], reached) : origin);
            }
        }
    }

    void end_word(const Arc& arc, float score, int origin) {
        if (score < best_word - pruning.word_beam && !finished) return;
        best_word = std::max(best_word, score);
        int& slot = network.junction_slots[arc.target];
        if (slot >= int(word_ends.size()) || word_ends[slot].junction != arc.target) {
            slot = int(word_ends.size());
            word_ends.push_back({arc.target, IMPOSSIBLE, NONE});
        }
        WordEnd& end = word_ends[slot];
        if (!LISTS && score <= end.score) return;
        rivals.push_back({origin, arc.label, score, LISTS ? end.last_rival : NONE});
        end.score = std::max(end.score, score), end.last_rival = int(rivals.size()) - 1;
    }

    // The list runs from the latest rival to the earliest, which wins a tie.
    int add_node(const std::vector<Rival>& list, int last, const Node& junction = {}) {
        int node = NONE;
        float score = IMPOSSIBLE;
        for (int r = last; r != NONE; r = list[r].next) {
            const Rival& rival = list[r];
            const int own = rival.leaf == NONE ? rival.origin : mark(rival.origin, rival.leaf, junction, rival.score);
            lattice.make_room(1);
            node = node == NONE ? own : meet(rival.score, own, score, node, IMPOSSIBLE / 4);
            score = std::max(score, rival.score);
        }
        return node;
    }

    // A word can end again without a frame passing, as at the start of the utterance: hence the rounds.
    void start_words() {
        while (!word_ends.empty()) {
            round.swap(word_ends);
            word_ends.clear();
            for (const WordEnd& end : round)
                if (end.score >= best_word - pruning.word_beam || finished) {
                    const int origin = add_node(rivals, end.last_rival, network.junctions[end.junction]);
                    arrive(end.junction, network.arcs_of(end.junction), end.score, origin);
                }
        }
        rivals.clear();
    }

    void arrive(int junction, int first_arc, float score, int origin) {
        if (finished && graph.junctions[network.junctions[junction].index].end != NONE)
            finals.push_back({origin, NONE, score + network.closing(network.junctions[junction]), int(finals.size()) - 1});
        for (int a = first_arc; score + network.arcs[a].weight >= exit_floor; a++) {
            const Arc arc = network.arcs[a];
            const float reached = score + arc.weight;
            if (arc.shortcut != NONE) enter(arc, 0, arc.shortcut, reached, origin);
            else if (arc.label == NONE) leave(network.instances[arc.target].first_arc, reached, origin);
            else {
                const Graph::Hmm& hmm = graph.hmms[arc.label];
                const float* entry = topologies[hmm.phone].entry;
                for (int s = 0; s < hmm.size; s++)
                    enter(arc, s, graph.hmm_states[hmm.first_state + s], reached + entry[N - hmm.size + s], origin);
                if (const float skipped = reached + entry[N]; possible(entry[N]))
                    leave(network.instances[arc.target].first_arc, skipped, end_phone(arc.target, skipped, origin));
            }
        }
    }

    void enter(const Arc& arc, int position, int state, float score, int origin) {
        if (finished) return;
        score += (*scores)(state) - shift;
        if (!(score >= best - width)) return;
        int& slot = network.instance_slots[arc.target];
        if (slot >= int(tokens.size()) || tokens[slot].node != arc.target) slot = new_token(arc.target, graph.hmms[arc.label]);
        Token& token = tokens[slot];
        const int s = topologies[token.phone].first + position;
        if (LISTS) lattice.make_room(1);
        token.origin[s] = meet(token.score[s], token.origin[s], score, origin, best - pruning.beam);
        token.score[s] = std::max(token.score[s], score), token.best = std::max(token.best, score);
        best = std::max(best, score);
    }

    int new_token(int node, const Graph::Hmm& hmm) {
        Token token = {{}, {}, {}, IMPOSSIBLE, node, hmm.phone, network.instances[node].first_arc};
        for (int s = 0; s < N; s++) {
            const int state = graph.hmm_states[hmm.first_state + std::max(0, s - (N - hmm.size))];
            scores->row(state);
            token.score[s] = IMPOSSIBLE, token.row[s] = state * BLOCK;
        }
        if (free_slots.empty()) return tokens.push_back(token), int(tokens.size()) - 1;
        const int slot = free_slots.back();
        free_slots.pop_back(), tokens[slot] = token;
        return slot;
    }

    // Histogram pruning. The next frame is entered with a width just above what this one could afford.
    void set_floors() {
        constexpr int BINS = 128;
        float affordable = pruning.beam;
        if (int(tokens.size() - free_slots.size()) > pruning.max_active) {
            int counts[BINS + 1] = {}, bin = 0;
            const float per_unit = BINS / pruning.beam;
            for (const Token& token : tokens) counts[int(std::min((best - token.best) * per_unit, float(BINS)))]++;
            for (int total = 0; bin < BINS && total < pruning.max_active; bin++) total += counts[bin];
            affordable = bin / per_unit;
        }
        floor = best - affordable, exit_floor = best - EXIT_SHARE * affordable, shift = best;
        width = std::min(pruning.beam, affordable + 0.05f * pruning.beam);
    }

    // Keeps memory flat. The nodes are made again just as they were, so no result depends on when this happens.
    void forget_unused_nodes() {
        std::vector<Node> used;
        for (const Token& token : tokens) used.push_back(token.node == NONE ? Node{} : network.instances[token.node]);
        network.clear();
        for (size_t slot = 0; slot < used.size(); slot++) {
            Token& token = tokens[slot];
            if (token.node == NONE) continue;
            token.node = network.instance(used[slot].index, used[slot].history);
            token.first_arc = network.instances[token.node].first_arc, network.instance_slots[token.node] = int(slot);
        }
    }

    // Forgets the paths that have died, and those that lost so much in merges that they are now outside the beam.
    void prune_lattice() {
        std::vector<float> slack(lattice.size(), -1);
        for (const Token& token : tokens)
            for (int s = 0; s < N && token.node != NONE; s++)
                slack[token.origin[s]] = std::max({slack[token.origin[s]], token.score[s] - floor, 0.0f});
        const std::vector<int32_t> numbers = lattice.prune(std::move(slack), pruning.word_beam);
        for (Token& token : tokens)
            for (int s = 0; s < N && token.node != NONE; s++) token.origin[s] = numbers[token.origin[s]];
    }

    // Moves every path on by a frame or, once the search has finished, out of its last phone.
    void extend() {
        best = best_word = IMPOSSIBLE / 4;
        if (network.instances.size() + network.junctions.size() > MOST_NODES + 20 * tokens.size()) forget_unused_nodes();
        step_tokens();
        if (time == 0) {
            const Arc start = network.start();
            arrive(start.target, network.arcs_of(start.target), start.weight, 0);
        }
        for (size_t i = 0; i < leaving.size(); i++) {
            if (i + AHEAD < leaving.size()) PREFETCH(&network.arcs[leaving[i + AHEAD].first_arc]);
            const Leaving& exit = leaving[i];
            leave(exit.first_arc, exit.score, end_phone(exit.node, exit.score, exit.origin));
        }
        start_words();
    }

    Rival best_path() const {
        Rival path = {0, NONE, IMPOSSIBLE, NONE};
        for (const Token& token : tokens)
            for (int s = 0; s < N; s++)
                if (token.node != NONE && token.score[s] > path.score) path = {token.origin[s], NONE, token.score[s], NONE};
        return path;
    }

    std::vector<Sentence> sentences(int node, float score, bool complete, size_t most) const {
        const auto word_of = [&](int leaf) { return arc_words[graph.leaves[leaf].arc]; };
        return lattice.best_sentences(node, offset + score, complete, word_of, most);
    }

  public:
    BeamSearch(const Graph& graph, Composition& network, const int32_t* arc_words, Pruning pruning, bool lists, bool timed)
        : graph(graph), network(network), arc_words(arc_words), pruning(pruning), timed(timed),
          most_loss(lists ? StateLattice::Walk::NOT_REACHED : pruning.word_beam), width(pruning.beam) {
        const Inventory& inventory = *graph.inventory;
        topologies.resize(inventory.phones);
        for (int phone = 0; phone < inventory.phones; phone++) {
            Topology& topology = topologies[phone];
            topology.first = N - inventory.size(phone), topology.chain = true;
            for (int from = -1; from < N; from++)
                for (int to = 0; to <= N; to++) {
                    const int row = from < 0 ? 0 : from - topology.first + 1, column = to - topology.first + 1;
                    const bool exists = (from < 0 || row > 0) && column > 0;
                    const float weight = exists ? inventory.transitions[inventory.transition(phone, row, column)] : IMPOSSIBLE;
                    (from < 0 ? topology.entry : topology.step[from])[to] = weight;
                    if (from >= 0 && possible(weight) && to != from && to != from + 1) topology.chain = false;
                    if (from >= 0 && possible(weight)) least_step = std::min(least_step, weight);
                }
        }
    }

    void advance(const Evidence& evidence) override {
        if (evidence.count) scores.emplace(evidence);
        for (int t = 0; t < evidence.count && !dead; t++) {
            scores->go_to(t), extend();
            if ((dead = !(best > IMPOSSIBLE / 8))) return;
            time++, offset += shift, set_floors();
            if (lattice.size() / 2 > pruned_size + LATTICE_GROWTH / 2) prune_lattice(), pruned_size = lattice.size();
        }
    }

    std::vector<Sentence> partial() const override {
        const Rival path = best_path();
        return dead ? std::vector<Sentence>() : sentences(path.origin, time ? path.score : 0, false, 1);
    }

    std::vector<Sentence> finish(size_t most) override {
        if (dead) return {};
        const Rival unfinished = best_path();
        finished = true, exit_floor = IMPOSSIBLE / 4, extend();
        const bool complete = !finals.empty();
        if (!complete) finals.push_back(unfinished);
        float top = IMPOSSIBLE;
        for (const Rival& final : finals) top = std::max(top, final.score);
        const int node = add_node(finals, int(finals.size()) - 1);
        if (timed && possible(top)) last_node = mark(node, int(graph.leaves.size()), {}, top);
        return sentences(node, top, complete, most);
    }

    WordLattice word_lattice(float beam, const LanguageModel* lm) const override {
        return last_node == NONE ? WordLattice() : extract_words(lattice, last_node, beam, graph, lm);
    }
};

// Starts searches, and lends each a composition that no other is using.
class Decoder {
    const Graph& graph;
    const LanguageModel* lm;
    const int32_t* arc_words;
    std::mutex mutex;
    std::vector<std::unique_ptr<Composition>> idle;

  public:
    Decoder(const Graph& graph, const LanguageModel* lm, const int32_t* arc_words) : graph(graph), lm(lm), arc_words(arc_words) {}

    std::unique_ptr<Composition> borrow() {
        const std::lock_guard<std::mutex> lock(mutex);
        std::unique_ptr<Composition> network;
        if (!idle.empty()) network = std::move(idle.back()), idle.pop_back();
        return network ? std::move(network) : std::make_unique<Composition>(graph, lm);
    }

    void give_back(std::unique_ptr<Composition>& network) {
        const std::lock_guard<std::mutex> lock(mutex);
        idle.push_back(std::move(network));
    }

    std::unique_ptr<Search> start(Composition& network, Pruning pruning, bool lists, bool timed) const {
        int size = 0;
        for (int phone = 0; phone < graph.inventory->phones; phone++) size = std::max(size, graph.inventory->size(phone));
        const auto search = [&](auto states) -> std::unique_ptr<Search> {
            constexpr int N = decltype(states)::value;
            if (lists || timed) return std::make_unique<BeamSearch<N, true>>(graph, network, arc_words, pruning, lists, timed);
            return std::make_unique<BeamSearch<N, false>>(graph, network, arc_words, pruning, false, false);
        };
        return size <= 1   ? search(std::integral_constant<int, 1>())
               : size <= 3 ? search(std::integral_constant<int, 3>())
               : size <= 4 ? search(std::integral_constant<int, 4>())
               : size <= 7 ? search(std::integral_constant<int, 7>())
                           : search(std::integral_constant<int, MAX_STATES>());
    }
};

#endif
