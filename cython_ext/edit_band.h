// The part of the edit table that two similar texts need, and the proof that the rest is not needed.
//
// The reference is cut into seeds: phrases that the hypothesis has nowhere outside the band. A path out there pays for
// an error in each seed that it passes, which bounds the cost of every cell outside from below. If the traceback,
// offered these bounds, still keeps to the band, it is the traceback of the whole table, with every tie settled alike.
#pragma once

#include <algorithm>
#include <cstddef>
#include <numeric>
#include <string>
#include <utility>
#include <vector>

namespace edit {

// Finds phrases of the reference in the hypothesis.
class Phrases {
  public:
    using Places = std::vector<int>::const_iterator;
    static constexpr int LONGEST = 32;
    const int *const reference, *const hypothesis;
    const int n, m;

    Phrases(const int* reference, int n, const int* hypothesis, int m)
        : reference(reference), hypothesis(hypothesis), n(n), m(m), sorted(m) {
        std::iota(sorted.begin(), sorted.end(), 0);
        std::sort(sorted.begin(), sorted.end(), [&](int a, int b) {
            return std::lexicographical_compare(hypothesis + a, hypothesis + std::min(a + LONGEST, m), hypothesis + b,
                                                hypothesis + std::min(b + LONGEST, m));
        });
    }

    // Lengthens the phrase at `start` until `is_enough(first, last)` of its places, and returns its end.
    template <class IsEnough>
    int grow(int start, IsEnough is_enough) const {
        Places first = sorted.begin(), last = sorted.end();
        int length = 0;
        while (start + length < n && length < LONGEST) {
            const int word = reference[start + length];
            const auto next = [&](int place) { return place + length < m ? hypothesis[place + length] : -1; };
            first = std::partition_point(first, last, [&](int place) { return next(place) < word; });
            last = std::partition_point(first, last, [&](int place) { return next(place) == word; });
            ++length;
            if (is_enough(first, last)) break;
        }
        return start + length;
    }

  private:
    std::vector<int> sorted;  // the places in the hypothesis, by the words that follow
};

// Columns `low` to `high` of each row. Without `seeds`, the cells outside are out of reach and nothing is proved.
class Band {
  public:
    std::vector<int> low, high;

    // `seeds` has, for each row, the cost of the seed that ends there, or a negative number if none does.
    Band(std::vector<int> lows, std::vector<int> highs, int columns, const std::vector<float>* seeds)
        : low(std::move(lows)), high(std::move(highs)), columns(columns), seeds(seeds) {
        for (std::size_t row = 1; row < high.size(); ++row) high[row] = std::max(high[row], high[row - 1]);
        for (std::size_t row = low.size() - 1; row > 0; --row) low[row - 1] = std::min(low[row - 1], low[row]);
    }

    std::size_t cells() const {
        std::size_t total = 0;
        for (std::size_t row = 0; row < low.size(); ++row) total += high[row] - low[row] + 1;
        return total;
    }

    // No cell on that side of the row costs less. The left needs the rows above noted, and the right this one too.
    float left_of(int row) const { return seeds ? left.bounds[row - 1] : NO_PATH; }
    float right_of(int row) const { return seeds ? right.bounds[row] : NO_PATH; }

    // Takes the costs of a row's columns from `low` on. Only the first time counts, when the row is whole.
    void note(int row, const float* costs) {
        if (!seeds || row < static_cast<int>(left.bounds.size())) return;
        const int dropped = low[row + 1] - low[row];
        left.note((*seeds)[row], dropped ? *std::min_element(costs, costs + dropped) : NO_PATH);
        right.note((*seeds)[row], high[row] < columns ? costs[high[row] - low[row]] : NO_PATH);
    }

  private:
    static constexpr float NO_PATH = 1e30f;
    struct Side {
        std::vector<float> bounds;
        float early = NO_PATH, late = NO_PATH;  // the cheapest paths that left the band before this seed began, and since

        void note(float seed, float leaving) {
            if (seed >= 0) early = std::min(early + seed, late), late = NO_PATH;
            late = std::min(late, leaving);
            bounds.push_back(std::min(early, late));
        }
    };
    int columns;
    const std::vector<float>* seeds;
    Side left, right;
};

// Round the longest rising chain of phrases that the hypothesis has just once.
inline Band along_anchors(const Phrases& phrases, int margin) {
    struct Anchor { int row, column, previous; };
    std::vector<Anchor> anchors = {{0, 0, -1}};
    std::vector<int> chain_ends = {0};  // for each length of chain, the anchor that ends one furthest left
    for (int row = 1, end; row < phrases.n; row = end) {
        int column = 0, confirmed = 0;
        end = phrases.grow(row, [&](Phrases::Places first, Phrases::Places last) {
            if (last - first == 1 && ++confirmed == 2) column = *first;
            return first == last || column;
        });
        if (!column) continue;
        const auto is_left = [&](int anchor) { return anchors[anchor].column < column; };
        const auto place = std::partition_point(chain_ends.begin(), chain_ends.end(), is_left);
        anchors.push_back({row, column, place[-1]});
        if (place == chain_ends.end()) chain_ends.push_back(static_cast<int>(anchors.size()) - 1);
        else *place = static_cast<int>(anchors.size()) - 1;
    }
    std::vector<int> low(phrases.n + 1, std::max(phrases.m - margin, 0)), high(phrases.n + 1, phrases.m);
    for (Anchor to = {phrases.n, phrases.m, chain_ends.back()}; to.previous >= 0; to = anchors[to.previous]) {
        const Anchor from = anchors[to.previous];
        const auto line = [&](long long row) {
            return from.column + static_cast<int>((row - from.row) * (to.column - from.column) / (to.row - from.row));
        };
        for (int row = from.row; row < to.row; ++row)
            low[row] = std::max(line(row) - margin, 0), high[row] = std::min(line(row + 1) + margin, phrases.m);
    }
    return {std::move(low), std::move(high), phrases.m, nullptr};
}

// A good script, which need not be the best, and the bands round it that are likely to hold the best.
class Guide {
  public:
    Guide(const Phrases& phrases, const std::string& script, float substitution, float gap, int margin)
        : columns(phrases.m), first(phrases.n + 1), last(phrases.n + 1), seeds(phrases.n + 1, -1), margins(phrases.n + 1) {
        std::vector<float> excess(phrases.n + 1);  // of the script's cost over the seeds'
        int row = 0, column = 0;
        for (const char step : script) {
            column += step != 'D';
            if (step != 'I') first[++row] = column;
            last[row] = column;
            excess[row] += step == 'C' ? 0 : step == 'S' ? substitution : gap;
        }
        for (int start = 0, end; start < phrases.n; start = end) {
            const auto is_near = [&](int place) { return first[start] - margin <= place && place <= last[start] + margin; };
            bool is_seed = false;
            end = phrases.grow(start, [&](auto from, auto to) { return is_seed = std::all_of(from, to, is_near); });
            seeds[end] = is_seed ? std::min(substitution, gap) : 0;
            excess[end] -= seeds[end];
        }
        // Leaving the band must cost more than the bounds could save on any stretch of rows that holds this one.
        float saved = 0;
        for (row = 0; row <= phrases.n; ++row) margins[row] = saved = std::max(saved, 0.0f) + excess[row];
        for (row = phrases.n, saved = 0; row >= 0; saved = std::max(saved + excess[row--], 0.0f))
            margins[row] = margin + std::max(margins[row] + saved, 0.0f) / std::max(gap, 1.0f);
    }

    Band band(double widening) const {
        std::vector<int> low(first.size()), high(first.size());
        for (std::size_t row = 0; row < first.size(); ++row) {
            low[row] = static_cast<int>(std::max(first[row] - widening * margins[row], 0.0));
            high[row] = static_cast<int>(std::min<double>(last[row] + widening * margins[row], columns));
        }
        return {std::move(low), std::move(high), columns, &seeds};
    }

  private:
    int columns;
    std::vector<int> first, last;  // the script's columns in each row
    std::vector<float> seeds, margins;
};

}  // namespace edit
