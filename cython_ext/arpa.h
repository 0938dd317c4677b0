// Scanning the entries of an ARPA file: `log-probability word... [back-off]`.
#pragma once
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <limits>
#include <string>
#include <string_view>
#include <vector>

namespace arpa {

// Numbers words in order of appearance. Open addressing takes half the time of std::unordered_map here.
class WordTable {
  public:
    std::vector<std::string> words;

    int32_t number(std::string_view word) {
        int32_t& slot = find(word);
        if (slot >= 0) return slot;
        const int32_t added = slot = static_cast<int32_t>(words.size());
        words.emplace_back(word);
        if (words.size() * 3 > slots.size()) {
            slots.assign(slots.size() * 2, -1);
            for (int32_t known = 0; known <= added; ++known) find(words[known]) = known;
        }
        return added;
    }

  private:
    std::vector<int32_t> slots = std::vector<int32_t>(1024, -1);

    int32_t& find(std::string_view word) {
        const size_t mask = slots.size() - 1;
        size_t at = std::hash<std::string_view>()(word) & mask;
        while (slots[at] >= 0 && words[slots[at]] != word) at = (at + 1) & mask;
        return slots[at];
    }
};

// Takes the next field off the front of a line. It is empty when the line is used up.
inline std::string_view take_field(std::string_view& line) {
    size_t first = 0;
    while (first < line.size() && (line[first] == ' ' || line[first] == '\t')) ++first;
    size_t last = first;
    while (last < line.size() && line[last] != ' ' && line[last] != '\t') ++last;
    const std::string_view field = line.substr(first, last - first);
    line.remove_prefix(last);
    return field;
}

inline bool take(std::string_view& text, char wanted) {
    if (text.empty() || text.front() != wanted) return false;
    text.remove_prefix(1);
    return true;
}

inline double take_sign(std::string_view& text) { return !take(text, '+') && take(text, '-') ? -1.0 : 1.0; }

// Appends leading digits to `value`, and returns how many there were.
inline size_t take_digits(std::string_view& text, double& value) {
    size_t count = 0;
    for (; count < text.size() && text[count] >= '0' && text[count] <= '9'; ++count) {
        value = value * 10 + (text[count] - '0');
    }
    text.remove_prefix(count);
    return count;
}

// strtod is slow and obeys the locale, and not every standard library has from_chars for floats.
inline bool parse_number(std::string_view text, float& result) {
    const double sign = take_sign(text), largest = std::numeric_limits<float>::max();
    if (sign < 0 && (text == "inf" || text == "Inf" || text == "INF" || text == "Infinity" || text == "1.#INF")) {
        result = -std::numeric_limits<float>::infinity();
        return true;
    }
    double digits = 0, exponent = 0;
    const size_t whole = take_digits(text, digits), decimals = take(text, '.') ? take_digits(text, digits) : 0;
    if (take(text, 'e') || take(text, 'E')) {
        const double exponent_sign = take_sign(text);
        if (!take_digits(text, exponent)) return false;
        exponent *= exponent_sign;
    }
    const double size = digits * std::pow(10.0, exponent - static_cast<double>(decimals));
    if (whole + decimals == 0 || !text.empty() || std::isnan(size)) return false;
    result = static_cast<float>(sign * std::min(size, largest));
    return true;
}

struct Scanned {
    size_t entries, bytes;
};

// Fills up to `capacity` entries, and stops at the start of the first line that is neither an entry nor blank.
inline Scanned scan(const char* data, size_t size, size_t order, size_t capacity, WordTable& table, int32_t* words,
                    float* log_probability, float* backoff) {
    const std::string_view text(data, size);
    std::vector<std::string_view> fields(order);
    size_t entries = 0, at = 0;
    while (at < size) {
        const size_t end = std::min(text.find('\n', at), size);
        std::string_view line = text.substr(at, end - at);
        if (const std::string_view first = take_field(line); !first.empty()) {
            if (entries == capacity || !parse_number(first, log_probability[entries])) break;
            for (std::string_view& field : fields) field = take_field(line);
            const std::string_view weight = take_field(line);
            backoff[entries] = 0;
            if (fields.back().empty() || !take_field(line).empty()) break;
            if (!weight.empty() && !parse_number(weight, backoff[entries])) break;
            for (const std::string_view field : fields) *words++ = table.number(field);
            ++entries;
        }
        at = std::min(end + 1, size);
    }
    return {entries, at};
}

}  // namespace arpa
