// Decimal text to float32 and back, free of the locale. Not every standard library has from_chars for floats.
#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>

namespace numbers {

constexpr int MAX_POWER = 80;
constexpr int MAX_CHARS = 16;  // -1.23456789e-38 and a space

constexpr std::array<double, MAX_POWER + 1> POWERS = [] {
    std::array<double, MAX_POWER + 1> powers{1.0};
    for (int i = 1; i <= MAX_POWER; ++i) powers[i] = powers[i - 1] * 10.0;
    return powers;
}();

inline double scale(double value, int power) { return power < 0 ? value / POWERS[-power] : value * POWERS[power]; }

inline float compose(std::int64_t digits, std::int64_t power) {
    const double value = scale(double(digits), int(std::clamp<std::int64_t>(power, -MAX_POWER, MAX_POWER)));
    return value < 0x1.ffffffp127 ? float(value) : std::numeric_limits<float>::infinity();
}

inline bool is_space(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }
inline bool is_digit(char c) { return c >= '0' && c <= '9'; }

// Reads text that ends in a zero byte, as Python's bytes do. A method that fails may have moved on.
struct Scanner {
    const char* at;

    void skip_space() {
        while (is_space(*at)) ++at;
    }

    // Moves past `tag`, which is given in capitals, if it comes next in any case.
    bool accept(const char* tag) {
        skip_space();
        const char* p = at;
        for (; *tag; ++tag, ++p)
            if ((*p >= 'a' && *p <= 'z' ? *p - 'a' + 'A' : *p) != *tag) return false;
        at = p;
        return true;
    }

    bool read(float& value) {
        constexpr std::int64_t full = 100'000'000'000'000'000;
        skip_space();
        const char* p = at;
        const bool negative = *p == '-';
        p += negative | (*p == '+');
        if (!is_digit(*p) && !(*p == '.' && is_digit(p[1]))) return false;
        std::int64_t digits = 0, power = 0;
        for (; is_digit(*p); ++p) {
            if (digits < full) digits = digits * 10 + (*p - '0');
            else ++power;
        }
        if (*p == '.')
            for (++p; is_digit(*p); ++p)
                if (digits < full) digits = digits * 10 + (*p - '0'), --power;
        if (*p == 'e' || *p == 'E') {
            const bool down = *++p == '-';
            p += down | (*p == '+');
            if (!is_digit(*p)) return false;
            int exponent = 0;
            for (; is_digit(*p); ++p) exponent = std::min(exponent * 10 + (*p - '0'), 9999);
            power += down ? -exponent : exponent;
        }
        if (!is_space(*p) && *p != '<' && *p != '~' && *p != '\0') return false;
        const float size = compose(digits, power);
        if (std::isinf(size)) return false;
        value = std::copysign(size, 0.5f - float(negative));
        at = p;
        return true;
    }

    bool read_all(float* values, std::ptrdiff_t count) {
        for (std::ptrdiff_t i = 0; i < count; ++i)
            if (!read(values[i])) return false;
        return true;
    }

    bool read_equal(std::ptrdiff_t expected) {
        float value;
        return read(value) && value == float(expected);
    }
};

struct Decimal {
    std::int64_t digits;
    int power;
};

// The fewest digits that `compose` turns back into a positive, finite value: drop digits while a whole number is
// left between the midpoints to the neighbouring floats.
inline Decimal shortest(float value) {
    std::uint32_t bits;
    std::memcpy(&bits, &value, sizeof bits);
    const std::uint32_t around[2] = {bits - 1, bits + 1};
    float neighbours[2];
    std::memcpy(neighbours, around, sizeof around);
    const double exact = value, below = exact - neighbours[0];
    const double above = std::isinf(neighbours[1]) ? below : neighbours[1] - exact;
    const int binary_exponent = bits >> 23 ? int(bits >> 23) - 127 : std::ilogb(value);
    const int first = int(binary_exponent * 0.30103 + 100) - 100 - 8;  // keeps nine or ten digits
    const auto nearest = [&](int power) { return std::int64_t(scale(exact, -power) + 0.5); };

    std::int64_t low = std::int64_t(scale(exact - below / 2, -first)) + 1;
    std::int64_t high = std::int64_t(scale(exact + above / 2, -first));
    int power = first;
    for (; (low + 9) / 10 <= high / 10; ++power) low = (low + 9) / 10, high /= 10;
    for (; power > first; --power, low = low * 10 - 9, high = high * 10 + 9) {
        const std::int64_t digits = std::clamp(nearest(power), low, high);
        if (compose(digits, power) == value) return {digits, power};
    }
    return {nearest(first), first};
}

// Writes a space and then a finite value, in at most MAX_CHARS bytes, and returns their end.
inline char* print(char* out, float value) {
    *out++ = ' ';
    if (std::signbit(value)) *out++ = '-';
    if (value == 0) return std::fill_n(out, 1, '0');
    const Decimal decimal = shortest(std::fabs(value));
    char digits[20];
    const int count = int(std::to_chars(digits, digits + sizeof digits, decimal.digits).ptr - digits);
    const int point = count + decimal.power;
    if (point < -2 || point > 9) {
        *out++ = digits[0];
        if (count > 1) *out++ = '.';
        out = std::copy(digits + 1, digits + count, out);
        *out++ = 'e';
        return std::to_chars(out, out + 3, point - 1).ptr;
    }
    if (point >= count) return std::fill_n(std::copy_n(digits, count, out), point - count, '0');
    if (point <= 0) *out++ = '0';
    for (int i = std::min(point, 0); i < count; ++i) {
        if (i == point) *out++ = '.';
        *out++ = i < 0 ? '0' : digits[i];
    }
    return out;
}

}  // namespace numbers
