// Time-synchronous beam search, with a token for each HMM instance and language-model history that is alive.
#ifndef ASRPORT_BEAM_H
#define ASRPORT_BEAM_H

#include "densities.h"
#include "lattice.h"
#include "lookahead.h"

struct Pruning {
    float beam, word_beam;
    int max_active;
};

// N is the most states that a phone has. For more than one sentence, paths merge only if their last words agree
// and every word end that loses a merge stays in the lattice.
template <int N>
class BeamSearch {
    struct History { int state, word; };
    struct Token {
        int instance, hmm;
        History history;
        float outlook, best;  // scores include the outlook: the best language-model score still within reach
        float score[N];
        int origin[N];
    };
    struct Leaving { int instance; History history; float score; int origin; float outlook; };
    struct WordEnd { int junction; History history; float score; int last_rival; };
    struct Rival { int origin, leaf; float score; int next; };
    struct Remembered { int state, node; LanguageModel::Outlook outlook; };

    const Graph& graph;
    const Inventory& inventory;
    const LanguageModel* lm;
    const int32_t* arc_words;
    const Pruning pruning;
    const bool alternatives;
    StateScores scores;
    std::vector<Token> tokens;
    std::vector<int32_t> plain_token;  // for each instance, its token without a history; possibly stale
    IndexTable token_table, word_table;
    std::vector<Leaving> leaving;
    std::vector<WordEnd> word_ends, round;
    std::vector<Rival> rivals, finals;
    std::vector<Remembered> remembered;
    Lattice lattice;
    // Scores are kept relative to the last frame's best. `floor` prunes that frame, and `cutoff` the new one.
    float shift = 0, floor = IMPOSSIBLE / 4, best = 0, cutoff = 0, width, best_word = 0;
    bool finished = false;

    const float* transitions(const Graph::Hmm& hmm) const { return &inventory.transitions[inventory.transition_offsets[hmm.phone]]; }
    void note(float score) {
        if (score > best) best = score, cutoff = score - width;
    }

    // The place of the token with this instance and history; `fresh` if there was none.
    int place(int instance, History history, int fresh) {
        if (history.state || history.word)
            return token_table.find_or_put(hash_three(instance, history.state, history.word), fresh, [&](int i) {
                return tokens[i].instance == instance && tokens[i].history.state == history.state && tokens[i].history.word == history.word;
            });
        int32_t& known = plain_token[instance];
        if (known >= fresh || tokens[known].instance != instance || tokens[known].history.state || tokens[known].history.word) known = fresh;
        return known;
    }

    void step_tokens() {
        leaving.clear(), token_table.clear();
        int kept = 0;
        for (size_t i = 0; i < tokens.size(); i++) {
            if (tokens[i].best < floor) continue;
            const Token old = tokens[i];
            const Graph::Hmm& hmm = graph.hmms[old.hmm];
            if (N == 3 && hmm.size == 3) step<3>(old, hmm, tokens[kept]);
            else step<0>(old, hmm, tokens[kept]);
            if (tokens[kept].best < cutoff) continue;
            note(tokens[kept].best);
            place(old.instance, old.history, kept);
            kept++;
        }
        tokens.resize(kept);
    }

    template <int KNOWN_SIZE>
    void step(const Token& old, const Graph::Hmm& hmm, Token& token) {
        const int size = KNOWN_SIZE ? KNOWN_SIZE : hmm.size;
        const float* matrix = transitions(hmm) + size + 2;
        token = old;
        token.best = IMPOSSIBLE;
        for (int to = 0; to <= size; to++) {
            float score = old.score[0] + matrix[to + 1];
            int origin = old.origin[0];
            for (int from = 1; from < size; from++) {
                const float other = old.score[from] + matrix[from * (size + 2) + to + 1];
                origin = other > score ? old.origin[from] : origin;
                score = std::max(score, other);
            }
            if (to == size) {
                if (score >= floor) leaving.push_back({old.instance, old.history, score, origin, old.outlook});
            } else {
                token.score[to] = score >= floor && !finished ? score + scores(graph.hmm_states[hmm.first_state + to]) - shift : IMPOSSIBLE;
                token.origin[to] = origin;
                token.best = std::max(token.best, token.score[to]);
            }
        }
    }

    void leave(int instance, History history, float score, int origin) {
        for (int x = graph.instances[instance].first_exit; x < graph.instances[instance].last_exit; x++) {
            const Graph::Exit& exit = graph.exits[x];
            if (exit.label < 0) arrive(exit.junction, history, score + exit.weight, origin);
            else end_word(exit, history, score + exit.weight, origin);
        }
    }

    void end_word(const Graph::Exit& exit, History history, float score, int origin) {
        if (lm) score += lm->advance(history.state, exit.label);
        if (score < floor || score < best_word - pruning.word_beam) return;
        best_word = std::max(best_word, score);
        if (alternatives) history.word = arc_words[graph.leaves[exit.label].arc] + 1;
        const int index = word_table.find_or_add(hash_three(exit.junction, history.state, history.word), [&](int i) {
            const WordEnd& end = word_ends[i];
            return end.junction == exit.junction && end.history.state == history.state && end.history.word == history.word;
        });
        if (index == int(word_ends.size())) word_ends.push_back({exit.junction, history, IMPOSSIBLE, NONE});
        WordEnd& end = word_ends[index];
        if (!alternatives && score <= end.score) return;
        rivals.push_back({origin, exit.label, score, alternatives ? end.last_rival : NONE});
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
            word_ends.clear(), word_table.clear();
            for (const WordEnd& end : round)
                if (end.score >= best_word - pruning.word_beam)
                    arrive(end.junction, end.history, end.score, add_node(rivals, end.last_rival, end.score));
        }
        rivals.clear();
    }

    void arrive(int index, History history, float score, int origin) {
        const Graph::Junction& junction = graph.junctions[index];
        float outlook = 0;
        if (history.state) {
            Remembered& known = remembered[hash_three(history.state, junction.node, 0) & (remembered.size() - 1)];
            if (known.state != history.state || known.node != junction.node) known = {history.state, junction.node, lm->outlook(history.state, index)};
            history.state = known.outlook.state, score += known.outlook.paid, outlook = known.outlook.best;
        } else if (lm) outlook = lm->unigram_best[index];
        if (score + outlook < floor) return;
        if (finished && junction.end != NONE) {
            const float closing = lm ? lm->advance(history.state, int(graph.leaves.size())) : 0;
            finals.push_back({origin, NONE, score + closing, int(finals.size()) - 1});
        }
        for (int e = junction.first_entry; e < junction.last_entry; e++) {
            const int instance = graph.entries[e], model = graph.instances[instance].hmm;
            if (model == NONE) {
                leave(instance, history, score, origin);
                continue;
            }
            const Graph::Hmm& hmm = graph.hmms[model];
            const float* row = transitions(hmm);
            if (possible(row[hmm.size + 1])) leave(instance, history, score + row[hmm.size + 1], origin);
            for (int to = 0; to < hmm.size && !finished; to++) {
                if (!possible(row[to + 1])) continue;
                const float entering = score + row[to + 1] + scores(graph.hmm_states[hmm.first_state + to]) - shift;
                if (entering + outlook >= cutoff) enter(instance, model, history, outlook, to, entering, origin);
            }
        }
    }

    void enter(int instance, int hmm, History history, float outlook, int state, float score, int origin) {
        const int index = place(instance, history, int(tokens.size()));
        if (index == int(tokens.size())) {
            tokens.push_back({instance, hmm, history, outlook, IMPOSSIBLE, {}, {}});
            std::fill_n(tokens.back().score, N, IMPOSSIBLE);
        }
        Token& token = tokens[index];
        score += token.outlook;
        if (score <= token.score[state]) return;
        token.score[state] = score, token.origin[state] = origin, token.best = std::max(token.best, score);
        note(score);
    }

    // Histogram pruning. The next frame is entered with a width just above what this one could afford.
    void set_floor() {
        constexpr int BINS = 128;
        float affordable = pruning.beam;
        if (int(tokens.size()) > pruning.max_active) {
            int counts[BINS + 1] = {}, bin = 0;
            const float per_unit = BINS / pruning.beam;
            for (const Token& token : tokens) counts[int(std::min((best - token.best) * per_unit, float(BINS)))]++;
            for (int total = 0; bin < BINS && total < pruning.max_active; bin++) total += counts[bin];
            affordable = bin / per_unit;
        }
        floor = best - affordable, shift = best;
        width = std::min(pruning.beam, affordable + 0.05f * pruning.beam);
    }

  public:
    BeamSearch(const Graph& graph, const LanguageModel* lm, const int32_t* arc_words, const Densities& model,
               const float* frames, int frame_count, Pruning pruning, bool alternatives)
        : graph(graph), inventory(*graph.inventory), lm(lm), arc_words(arc_words), pruning(pruning), alternatives(alternatives),
          scores(model, frames, frame_count), plain_token(graph.instances.size()), remembered(lm ? 1 << 14 : 0), width(pruning.beam) {}

    std::vector<Sentence> run(int frame_count, size_t most) {
        double offset = 0;
        Rival unfinished = {0, NONE, IMPOSSIBLE, NONE};
        for (int t = 0; t <= frame_count; t++) {
            finished = t == frame_count;
            best = best_word = cutoff = IMPOSSIBLE / 4;
            if (finished) {
                floor = IMPOSSIBLE / 4;
                for (const Token& token : tokens)
                    for (int s = 0; s < N; s++)
                        if (token.score[s] > unfinished.score) unfinished = {token.origin[s], NONE, token.score[s], NONE};
            } else {
                scores.go_to(t);
                offset += shift;
            }
            step_tokens();
            if (t == 0) arrive(0, {lm ? lm->ngram.start : 0, 0}, 0, 0);
            for (const Leaving& token : leaving) leave(token.instance, token.history, token.score - token.outlook, token.origin);
            start_words();
            if (finished) break;
            if (tokens.empty()) return {};
            set_floor();
        }
        const bool complete = !finals.empty();
        if (!complete) finals.push_back(unfinished);
        float top = IMPOSSIBLE;
        for (const Rival& final : finals) top = std::max(top, final.score);
        return lattice.best_sentences(add_node(finals, int(finals.size()) - 1, top), offset + top, complete, arc_words, graph, most);
    }
};

inline std::vector<Sentence> beam_search(const Graph& graph, const LanguageModel* lm, const int32_t* arc_words,
                                         const Densities& model, const float* frames, int frame_count, Pruning pruning, size_t most) {
    int size = 0;
    for (int phone = 0; phone < graph.inventory->phones; phone++) size = std::max(size, graph.inventory->size(phone));
    if (size <= 3) return BeamSearch<3>(graph, lm, arc_words, model, frames, frame_count, pruning, most > 1).run(frame_count, most);
    if (size <= 6) return BeamSearch<6>(graph, lm, arc_words, model, frames, frame_count, pruning, most > 1).run(frame_count, most);
    return BeamSearch<MAX_STATES>(graph, lm, arc_words, model, frames, frame_count, pruning, most > 1).run(frame_count, most);
}

#endif
