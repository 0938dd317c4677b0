// The cheapest edit script between two token strings, either of which may hold alternatives.
#pragma once

#include <algorithm>
#include <cstddef>
#include <set>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "edit_band.h"

namespace edit {

// A token is one of these marks, or twice a word's number, plus one if the word may be left out.
constexpr int OPEN = -1, OR = -2, CLOSE = -3, NOTHING = -4;

// Costs are single precision and NOTHING is not quite free, as in sclite, so that ties fall the same way.
constexpr float NOTHING_COST = 0.001f;

struct Rules {
    float substitution, gap, optional_gap;
    bool deletion_wins_ties;
    std::set<std::pair<int, int>> also_equal;
};

// A word, NOTHING, or the place where the alternatives that end in `previous` and `other` meet.
struct Node {
    int token, previous, other, position;
    bool is_join() const { return other >= 0; }
    bool is_word() const { return token >= 0; }
    bool is_optional() const { return token >= 0 && token % 2; }
};

// Node 0 is the start and the last node is the end. Every node comes after those that lead to it.
inline std::vector<Node> network(const int* tokens, int count) {
    struct Choice {
        int start, end;
    };
    std::vector<Node> nodes;
    nodes.reserve(count + 1);
    nodes.push_back({NOTHING, -1, -1, -1});
    std::vector<Choice> open;
    int last = 0;
    const auto add = [&](Node node) {
        nodes.push_back(node);
        last = static_cast<int>(nodes.size()) - 1;
    };
    for (int position = 0; position < count; ++position) {
        const int token = tokens[position];
        if (token >= 0 || token == NOTHING) {
            add({token, last, -1, position});
        } else if (token == OPEN) {
            open.push_back({last, -1});
        } else {
            if (open.empty() || token < NOTHING) throw std::invalid_argument("a mark is out of place");
            Choice& choice = open.back();
            if (last == choice.start) add({NOTHING, last, -1, position});
            if (choice.end >= 0) add({NOTHING, choice.end, last, position});
            choice.end = last;
            if (token == OR) last = choice.start;
            else open.pop_back();
        }
    }
    if (!open.empty()) throw std::invalid_argument("alternatives are not closed");
    return nodes;
}

inline bool are_plain(const int* reference, int n, const int* hypothesis, int m, const Rules& rules) {
    const auto plain = [](int token) { return token >= 0 && token % 2 == 0; };
    return rules.also_equal.empty() && std::all_of(reference, reference + n, plain) &&
           std::all_of(hypothesis, hypothesis + m, plain);
}

// Row i holds the costs of reaching reference node i with each hypothesis node. A table that is too large is cut
// into stretches of rows; only their borders are kept, and each is filled again when the traceback reaches it.
//
// With a band, which needs plain words, a row holds only the band's columns, with a bound on each side for the rest.
class Aligner {
  public:
    Aligner(const int* reference, int n, const int* hypothesis, int m, const Rules& rules, std::size_t most_cells,
            Band* band = nullptr)
        : ref(network(reference, n)), hyp(network(hypothesis, m)), rules(rules), most_cells(most_cells), band(band),
          rows(ref.size()), last_use(ref.size(), static_cast<int>(ref.size())), hyp_tokens(hypothesis),
          i(static_cast<int>(ref.size()) - 1), j(static_cast<int>(hyp.size()) - 1), ref_left(n), hyp_left(m) {
        is_plain = are_plain(reference, n, hypothesis, m, rules);
        for (int row = 1; row <= i; ++row) {
            last_use[ref[row].previous] = row;
            if (ref[row].is_join()) last_use[ref[row].other] = row;
        }
    }

    // Empty if the traceback leaves the band.
    std::string script() {
        trace(0, i + 1);
        if (has_strayed()) return {};
        pass_over(0, 0);
        return {steps.rbegin(), steps.rend()};
    }

  private:
    static constexpr int STRETCHES = 32, STRIDE = 4;
    static constexpr float NEVER = 1e30f;
    using Row = std::vector<float>;
    struct Moves {
        float pair, deletion, insertion;
    };

    const std::vector<Node> ref, hyp;
    const Rules& rules;
    const std::size_t most_cells;
    Band* const band;
    std::vector<Row> rows, spare_rows;
    std::vector<int> last_use;
    const int* hyp_tokens;
    bool is_plain;
    Row entering;
    int i, j;                // how far the traceback has come
    int ref_left, hyp_left;  // tokens that the script does not cover yet
    std::string steps;       // the script, backwards

    int first_column(int row) const { return band ? std::max(band->low[row] - 1, 0) : 0; }
    int last_column(int row) const { return band ? std::min(band->high[row], j) : j; }
    float at(int row, int column) const { return rows[row][column - first_column(row)]; }
    bool has_strayed() const { return band && (j < band->low[i] || j > band->high[i]); }

    float gap(const Node& node) const {
        return !node.is_word() ? NOTHING_COST : node.is_optional() ? rules.optional_gap : rules.gap;
    }

    bool equal(const Node& a, const Node& b) const {
        return a.token / 2 == b.token / 2 || rules.also_equal.count({a.token / 2, b.token / 2});
    }

    Moves moves(int row, int column) const {
        const Node &a = ref[row], &b = hyp[column];
        Moves cost{NEVER, NEVER, NEVER};
        if (a.is_word() && b.is_word())
            cost.pair = at(a.previous, b.previous) + (equal(a, b) ? 0 : rules.substitution);
        if (row) cost.deletion = at(a.previous, column) + gap(a);
        if (column) cost.insertion = at(row, b.previous) + gap(b);
        return cost;
    }

    float cell(int row, int column) const {
        const Node &a = ref[row], &b = hyp[column];
        if (a.is_join()) return std::min(rows[a.previous][column], rows[a.other][column]);
        if (b.is_join()) return std::min(rows[row][b.previous], rows[row][b.other]);
        const Moves cost = moves(row, column);
        return row || column ? std::min({cost.pair, cost.deletion, cost.insertion}) : 0;
    }

    void fill(int row) {
        if (rows[row].empty() && !spare_rows.empty()) {
            rows[row].swap(spare_rows.back());
            spare_rows.pop_back();
        }
        Row& costs = rows[row];
        const int first = first_column(row), last = last_column(row) - first;
        costs.resize(last + 1);
        if (is_plain && row) {
            const float* above = rows[row - 1].data() + (first - first_column(row - 1));
            costs[0] = band && band->low[row] ? band->left_of(row) : above[0] + rules.gap;
            fill_plain(costs.data(), above, hyp_tokens + first, last, ref[row].token);
        } else {
            for (int column = 0; column <= last; ++column) costs[column] = cell(row, column);
        }
        if (!band || row + 1 == static_cast<int>(ref.size())) return;
        band->note(row, &costs[band->low[row] - first]);
        costs.resize(last_column(row + 1) - first + 1, band->right_of(row));
    }

    // The same costs as `cell` gives. Insertions are taken STRIDE at a time, so that both loops vectorise.
    void fill_plain(float* __restrict costs, const float* __restrict above, const int* heard, int last, int token) {
        entering.resize(last + 1);
        float* __restrict enter = entering.data();
        const float gap = rules.gap, substitution = rules.substitution;
        for (int k = 1; k <= last; ++k) {
            const float paired = above[k - 1] + (heard[k - 1] == token ? 0 : substitution);
            enter[k] = std::min(paired, above[k] + gap);
        }
        for (int k = 1; k < STRIDE && k <= last; ++k) costs[k] = std::min(enter[k], costs[k - 1] + gap);
        for (int k = STRIDE; k <= last; ++k) {
            float best = enter[k];
            for (int back = 1; back < STRIDE; ++back) best = std::min(best, enter[k - back] + back * gap);
            costs[k] = std::min(best, costs[k - STRIDE] + STRIDE * gap);
        }
    }

    // Fresh memory costs more than filling it, so rows are used again.
    void release(int row) {
        if (!rows[row].empty()) spare_rows.emplace_back().swap(rows[row]);
    }

    // Leave only those rows of the stretch that later rows need.
    void cross(int first, int end) {
        for (int row = first; row < end; ++row) {
            fill(row);
            for (const int used : {ref[row].previous, ref[row].other})
                if (used >= first && last_use[used] == row) release(used);
        }
    }

    void trace(int first, int end) {
        const int height = end - first;
        if (has_strayed()) return;
        std::size_t cells = 0;
        for (int row = first; row < end; ++row) cells += last_column(row) - first_column(row) + 1;
        if (height > 1 && cells > most_cells) {
            const int size = (height + STRETCHES - 1) / STRETCHES;
            int start = first;
            for (; start + size < end; start += size) cross(start, start + size);
            for (; start >= first; start -= size) trace(start, std::min(start + size, end));
            return;
        }
        for (int row = first; row < end && row <= i; ++row) fill(row);
        while (i >= first && (i || j) && !has_strayed()) step_back();
        if (first)
            for (int row = first; row < end; ++row) release(row);
    }

    void step_back() {
        const Node &a = ref[i], &b = hyp[j];
        if (a.is_join()) {
            i = rows[a.previous][j] <= rows[a.other][j] ? a.previous : a.other;
            return;
        }
        if (b.is_join()) {
            j = rows[i][b.previous] <= rows[i][b.other] ? b.previous : b.other;
            return;
        }
        const Moves cost = moves(i, j);
        if (cost.pair <= cost.deletion && cost.pair <= cost.insertion) {
            record(equal(a, b) ? 'C' : 'S', &a, &b);
            i = a.previous, j = b.previous;
        } else if (cost.deletion < cost.insertion || (rules.deletion_wins_ties && cost.deletion == cost.insertion)) {
            if (a.is_word()) record(a.is_optional() ? 'd' : 'D', &a, nullptr);
            i = a.previous;
        } else {
            if (b.is_word()) record(b.is_optional() ? 'i' : 'I', nullptr, &b);
            j = b.previous;
        }
    }

    void record(char step, const Node* a, const Node* b) {
        pass_over(a ? a->position + 1 : ref_left, b ? b->position + 1 : hyp_left);
        steps.push_back(step);
        ref_left -= a != nullptr;
        hyp_left -= b != nullptr;
    }

    void pass_over(int ref_position, int hyp_position) {
        for (; ref_left > ref_position; --ref_left) steps.push_back('r');
        for (; hyp_left > hyp_position; --hyp_left) steps.push_back('h');
    }
};

// A table of more than `most_cells` is first tried in bands, which are at least `margin` columns wider than a path.
inline std::string script(const int* reference, int n, const int* hypothesis, int m, const Rules& rules,
                          std::size_t most_cells, int margin) {
    const auto within = [&](Band* band) { return Aligner(reference, n, hypothesis, m, rules, most_cells, band).script(); };
    const std::size_t cells = static_cast<std::size_t>(n) * m;
    if (cells > most_cells && are_plain(reference, n, hypothesis, m, rules)) {
        const Phrases phrases(reference, n, hypothesis, m);
        Band rough = along_anchors(phrases, margin);
        const Guide guide(phrases, within(&rough), rules.substitution, rules.gap, margin);
        for (double widening = 1;; widening *= 3) {
            Band band = guide.band(widening);
            if (band.cells() > cells / 2) break;
            if (std::string steps = within(&band); !steps.empty()) return steps;
        }
    }
    return within(nullptr);
}

}  // namespace edit
