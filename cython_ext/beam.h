// Time-synchronous beam search, with a token for each HMM instance and language-model history that is alive.
#ifndef ASRPORT_BEAM_H
#define ASRPORT_BEAM_H

#include <mutex>

#include "composition.h"
#include "densities.h"
#include "lattice.h"

struct Pruning {
    float beam, word_beam;
    int max_active;
};

// N is the most states that a phone has. Where histories keep their last word, every word end that loses a merge
// stays in the lattice.
template <int N>
class BeamSearch {
    static constexpr size_t MOST_NODES = 600000;
    static constexpr float EXIT_SHARE = 0.85f;  // of the beam: a path that leaves a phone any lower hardly ever recovers
    using Arc = Composition::Arc;
    using Node = Composition::Node;

    // Column N is the exit. States that a phone lacks can never be entered.
    struct Topology { float entry[N + 1], step[N][N + 1]; bool from_first_only; };
    struct Token {
        float score[N + 1];  // the last is the best of the others
        int origin[N + 1];   // lattice nodes
        const float* row[N];
        int node, hmm, phone;
    };
    struct Leaving { int node; float score; int origin; };
    struct WordEnd { int junction; float score; int last_rival; };
    struct Rival { int origin, leaf; float score; int next; };

    const Graph& graph;
    Composition& network;
    const Pruning pruning;
    StateScores scores;
    std::vector<Topology> topologies;
    std::vector<Token> tokens;
    std::vector<Leaving> leaving;
    std::vector<WordEnd> word_ends, round;
    std::vector<Rival> rivals, finals;
    Lattice lattice;
    // Scores are kept relative to the last frame's best. The floors prune that frame, and `width` the new one.
    float shift = 0, floor = IMPOSSIBLE / 4, exit_floor = IMPOSSIBLE / 4, best = 0, width, best_word = 0;
    bool finished = false;

    void find_rows(Token& token) {
        const Graph::Hmm& hmm = graph.hmms[token.hmm];
        for (int s = 0; s < N; s++) token.row[s] = scores.row(graph.hmm_states[hmm.first_state + std::min(s, hmm.size - 1)]);
    }

    // Without branches: a token is always written, and kept by moving past it.
    void step_tokens() {
        const int lane = scores.current_lane();
        if (lane == 0 && !finished)
            for (Token& token : tokens)
                if (token.score[N] >= floor) find_rows(token);
        leaving.resize(tokens.size());
        size_t kept = 0, left = 0;
        for (const Token& old : tokens) {
            const Topology& topology = topologies[old.phone];
            Token token = old;
            for (int to = 0; to <= N; to++) token.score[to] = old.score[0] + topology.step[0][to], token.origin[to] = old.origin[0];
            for (int from = 1; from < N; from++)
                for (int to = 0; to <= N; to++) {
                    const float other = old.score[from] + topology.step[from][to];
                    const int better = -int(other > token.score[to]);
                    token.origin[to] = (old.origin[from] & better) | (token.origin[to] & ~better);
                    token.score[to] = other > token.score[to] ? other : token.score[to];
                }
            leaving[left] = {token.node, token.score[N], token.origin[N]};
            left += token.score[N] >= exit_floor;
            float top = IMPOSSIBLE;
            for (int s = 0; s < N; s++) token.score[s] += token.row[s][lane] - shift, top = top > token.score[s] ? top : token.score[s];
            token.score[N] = top;
            const bool alive = old.score[N] >= floor;
            const float counted = alive ? top : IMPOSSIBLE;
            best = best > counted ? best : counted;
            network.instances[token.node].slot = int(kept);
            tokens[kept] = token;
            kept += alive & (top >= best - width);
        }
        tokens.resize(kept), leaving.resize(left);
    }

    void leave(int node, float score, int origin) {
        for (int a = network.instances[node].first_arc, last = network.instances[node].last_arc; a < last; a++) {
            const Arc arc = network.arcs[a];
            if (score + arc.weight < exit_floor) break;
            if (arc.label < 0) arrive(arc.target, score + arc.weight, origin);
            else end_word(arc, score + arc.weight, origin);
        }
    }

    void end_word(const Arc& arc, float score, int origin) {
        if (score < best_word - pruning.word_beam && !finished) return;
        best_word = std::max(best_word, score);
        int& slot = network.junctions[arc.target].slot;
        if (slot >= int(word_ends.size()) || word_ends[slot].junction != arc.target) {
            slot = int(word_ends.size());
            word_ends.push_back({arc.target, IMPOSSIBLE, NONE});
        }
        WordEnd& end = word_ends[slot];
        if (!network.by_word && score <= end.score) return;
        rivals.push_back({origin, arc.label, score, network.by_word ? end.last_rival : NONE});
        end.score = std::max(end.score, score), end.last_rival = int(rivals.size()) - 1;
    }

    int add_node(const std::vector<Rival>& list, int last, float score) {
        int first = NONE;
        for (int r = last; r != NONE; r = list[r].next) {
            lattice.links.push_back({list[r].origin, list[r].leaf, score - list[r].score, first});
            first = int(lattice.links.size()) - 1;
        }
        lattice.first_link.push_back(first);
        return int(lattice.first_link.size()) - 1;
    }

    // A word can end again without a frame passing, as at the start of the utterance: hence the rounds.
    void start_words() {
        while (!word_ends.empty()) {
            round.swap(word_ends);
            word_ends.clear();
            for (const WordEnd& end : round)
                if (end.score >= best_word - pruning.word_beam || finished)
                    arrive(end.junction, end.score, add_node(rivals, end.last_rival, end.score));
        }
        rivals.clear();
    }

    void arrive(int index, float score, int origin) {
        const Node& junction = network.expanded(index);
        if (finished && graph.junctions[junction.index].end != NONE)
            finals.push_back({origin, NONE, score + network.closing(junction), int(finals.size()) - 1});
        for (int a = junction.first_arc, last = junction.last_arc; a < last; a++) {
            const Arc arc = network.arcs[a];
            const float reached = score + arc.weight;
            if (reached < exit_floor) break;
            if (arc.label == NONE) {
                leave(arc.target, reached, origin);
                continue;
            }
            const Graph::Hmm& hmm = graph.hmms[arc.label];
            const Topology& topology = topologies[hmm.phone];
            if (!finished) enter(arc, hmm, 0, reached + topology.entry[0], origin);
            if (topology.from_first_only) continue;
            for (int s = 1; s < hmm.size && !finished; s++) enter(arc, hmm, s, reached + topology.entry[s], origin);
            if (possible(topology.entry[N])) leave(arc.target, reached + topology.entry[N], origin);
        }
    }

    void enter(const Arc& arc, const Graph::Hmm& hmm, int state, float score, int origin) {
        score += scores(graph.hmm_states[hmm.first_state + state]) - shift;
        if (!(score >= best - width)) return;
        int& slot = network.instances[arc.target].slot;
        if (slot >= int(tokens.size()) || tokens[slot].node != arc.target) {
            slot = int(tokens.size());
            tokens.push_back({{}, {}, {}, arc.target, arc.label, hmm.phone});
            std::fill_n(tokens.back().score, N + 1, IMPOSSIBLE);
            find_rows(tokens.back());
        }
        Token& token = tokens[slot];
        const int better = -int(score > token.score[state]);
        token.origin[state] = (origin & better) | (token.origin[state] & ~better);
        token.score[state] = std::max(token.score[state], score), token.score[N] = std::max(token.score[N], score);
        best = std::max(best, score);
    }

    // Histogram pruning. The next frame is entered with a width just above what this one could afford.
    void set_floors() {
        constexpr int BINS = 128;
        float affordable = pruning.beam;
        if (int(tokens.size()) > pruning.max_active) {
            int counts[BINS + 1] = {}, bin = 0;
            const float per_unit = BINS / pruning.beam;
            for (const Token& token : tokens) counts[int(std::min((best - token.score[N]) * per_unit, float(BINS)))]++;
            for (int total = 0; bin < BINS && total < pruning.max_active; bin++) total += counts[bin];
            affordable = bin / per_unit;
        }
        floor = best - affordable, exit_floor = best - EXIT_SHARE * affordable, shift = best;
        width = std::min(pruning.beam, affordable + 0.05f * pruning.beam);
    }

    // Keeps memory flat. The nodes are made again just as they were, so no result depends on when this happens.
    void forget_unused_nodes() {
        std::vector<Node> used;
        for (const Token& token : tokens) used.push_back(network.instances[token.node]);
        network.clear();
        for (size_t i = 0; i < used.size(); i++) tokens[i].node = network.instance(used[i].index, used[i].history);
    }

  public:
    BeamSearch(const Graph& graph, Composition& network, const Densities& model, const float* frames, int frame_count, Pruning pruning)
        : graph(graph), network(network), pruning(pruning), scores(model, frames, frame_count), width(pruning.beam) {
        const Inventory& inventory = *graph.inventory;
        topologies.resize(inventory.phones);
        for (int phone = 0; phone < inventory.phones; phone++) {
            Topology& topology = topologies[phone];
            const int size = inventory.size(phone);
            for (int from = 0; from <= N; from++)
                for (int to = 0; to <= N; to++) {
                    const bool exists = from <= size && (to < size || to == N);
                    const float weight = exists ? inventory.transitions[inventory.transition(phone, from, std::min(to, size) + 1)] : IMPOSSIBLE;
                    (from ? topology.step[from - 1] : topology.entry)[to] = weight;
                }
            topology.from_first_only = std::none_of(topology.entry + 1, topology.entry + N + 1, possible);
        }
    }

    std::vector<Sentence> run(int frame_count, const int32_t* arc_words, size_t most) {
        double offset = 0;
        Rival unfinished = {0, NONE, IMPOSSIBLE, NONE};
        for (int t = 0; t <= frame_count; t++) {
            finished = t == frame_count;
            best = best_word = IMPOSSIBLE / 4;
            if (finished) {
                exit_floor = IMPOSSIBLE / 4;
                for (const Token& token : tokens)
                    for (int s = 0; s < N; s++)
                        if (token.score[s] > unfinished.score) unfinished = {token.origin[s], NONE, token.score[s], NONE};
            } else {
                scores.go_to(t);
                offset += shift;
            }
            if (network.instances.size() + network.junctions.size() > MOST_NODES + 20 * tokens.size()) forget_unused_nodes();
            step_tokens();
            if (t == 0) {
                const Arc start = network.start();
                arrive(start.target, start.weight, 0);
            }
            for (const Leaving& token : leaving) leave(token.node, token.score, token.origin);
            start_words();
            if (finished) break;
            if (tokens.empty()) return {};
            set_floors();
        }
        const bool complete = !finals.empty();
        if (!complete) finals.push_back(unfinished);
        float top = IMPOSSIBLE;
        for (const Rival& final : finals) top = std::max(top, final.score);
        return lattice.best_sentences(add_node(finals, int(finals.size()) - 1, top), offset + top, complete, arc_words, graph, most);
    }
};

// Lends each search a composition that no other thread is using.
class Decoder {
    const Graph& graph;
    const LanguageModel* lm;
    const int32_t* arc_words;
    std::mutex mutex;
    std::vector<std::unique_ptr<Composition>> idle;

    std::unique_ptr<Composition> borrow(bool by_word) {
        const std::lock_guard<std::mutex> lock(mutex);
        std::unique_ptr<Composition> network;
        if (!idle.empty()) network = std::move(idle.back()), idle.pop_back();
        return network && network->by_word == by_word ? std::move(network) : std::make_unique<Composition>(graph, lm, arc_words, by_word);
    }

  public:
    Decoder(const Graph& graph, const LanguageModel* lm, const int32_t* arc_words) : graph(graph), lm(lm), arc_words(arc_words) {}

    std::vector<Sentence> decode(const Densities& model, const float* frames, int frame_count, Pruning pruning, size_t most) {
        int size = 0;
        for (int phone = 0; phone < graph.inventory->phones; phone++) size = std::max(size, graph.inventory->size(phone));
        std::unique_ptr<Composition> network = borrow(most > 1);
        const auto search = [&](auto states) {
            return BeamSearch<decltype(states)::value>(graph, *network, model, frames, frame_count, pruning).run(frame_count, arc_words, most);
        };
        std::vector<Sentence> sentences = size <= 3   ? search(std::integral_constant<int, 3>())
                                          : size <= 4 ? search(std::integral_constant<int, 4>())
                                          : size <= 7 ? search(std::integral_constant<int, 7>())
                                                      : search(std::integral_constant<int, MAX_STATES>());
        const std::lock_guard<std::mutex> lock(mutex);
        idle.push_back(std::move(network));
        return sentences;
    }
};

#endif
