// A hash table that numbers its keys from zero and leaves them in the caller's own array.
#ifndef ASRPORT_INDEX_TABLE_H
#define ASRPORT_INDEX_TABLE_H

#include <cstdint>
#include <cstring>
#include <vector>

inline uint32_t hash_words(const void* data, size_t bytes, uint64_t hash = 0) {
    for (size_t at = 0; at < bytes; at += 4) {
        uint32_t word;
        std::memcpy(&word, static_cast<const char*>(data) + at, 4);
        hash = (hash + word + 1) * 0x9e3779b97f4a7c15ull;
    }
    return uint32_t(hash >> 32);
}

inline uint32_t hash_three(uint32_t a, uint32_t b, uint32_t c) {
    return uint32_t((a * 0x9e3779b97f4a7c15ull + b * 0xc2b2ae3d27d4eb4full + c * 0x165667b19e3779f9ull) >> 32);
}

class IndexTable {
    struct Slot { uint32_t hash; int32_t index; };
    std::vector<Slot> slots = std::vector<Slot>(256, {0, -1});
    size_t used = 0;

    void grow() {
        std::vector<Slot> old(slots.size() * 4, {0, -1});
        old.swap(slots);
        for (const Slot& slot : old)
            if (slot.index >= 0) find_or_put(slot.hash, slot.index, [](int) { return false; }, false);
    }

  public:
    // The index under which an equal key is known; failing that `index`, which is then remembered.
    template <class Equals>
    int find_or_put(uint32_t hash, int index, Equals equals, bool count = true) {
        const size_t mask = slots.size() - 1;
        size_t at = hash & mask;
        for (; slots[at].index >= 0; at = (at + 1) & mask)
            if (slots[at].hash == hash && equals(slots[at].index)) return slots[at].index;
        slots[at] = {hash, index};
        if (count && ++used * 3 > slots.size()) grow();
        return index;
    }
    template <class Equals>
    int find_or_add(uint32_t hash, Equals equals) { return find_or_put(hash, int(used), equals); }
    void clear() {
        if (used) slots.assign(used * 32 < slots.size() && slots.size() > 256 ? slots.size() / 2 : slots.size(), {0, -1});
        used = 0;
    }
};

#endif
