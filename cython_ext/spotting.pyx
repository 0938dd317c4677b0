"""The forward algorithm for a keyword on a confusion network."""

from libc.stdint cimport int64_t, uint8_t, uint16_t
from libcpp.vector cimport vector

import numpy as np

cdef packed struct Slot:
    float start, end
    uint16_t letters[6]
    uint8_t costs[6]

cdef struct Match:
    int64_t first, last
    double prob


cdef inline int64_t either(bint condition, int64_t yes, int64_t no) noexcept nogil:
    return no ^ ((yes ^ no) & -<int64_t> condition)  # a branch would often be mispredicted


def spot(const Slot[::1] slots, const double[::1] probs, const double[:, :, ::1] weights, const double[::1] skips):
    cdef Py_ssize_t states = skips.shape[0], t, k, i
    if not (probs.shape[0] == 256 and weights.shape[1] == 2 and weights.shape[2] == states > 0):
        raise ValueError("the weights do not fit the query")
    cdef Py_ssize_t letters = weights.shape[0], width = (2 * states + 7) // 8 * 8, block
    padded = np.zeros((letters + 1, width), np.float32)  # the last row is for letters out of range
    padded[:letters, :2 * states] = np.reshape(weights, (letters, 2 * states))
    cdef const float[:, ::1] table = padded
    cdef vector[float] sums = vector[float](width)
    cdef vector[double] alpha = vector[double](states)
    cdef vector[int64_t] firsts = vector[int64_t](states)
    cdef vector[Match] matches
    cdef double before, now, entered = 0, stayed, skipped
    cdef int64_t first_before, first_now, first_entered = 0
    cdef const float* rows[6]
    cdef float shares[6]
    cdef float part[8]
    with nogil:
        for t in range(slots.shape[0]):
            for k in range(6):
                shares[k] = <float> probs[slots[t].costs[k]]
                rows[k] = &table[min(<Py_ssize_t> slots[t].letters[k], letters), 0]
            for block in range(0, width, 8):  # of a fixed size, for the compiler's vectors
                for i in range(8):
                    part[i] = 0
                    for k in range(6):
                        part[i] += shares[k] * rows[k][block + i]
                for i in range(8):
                    sums[block + i] = part[i]
            # `before` is the state to the left, one slot ago, and `now` is that state in this slot.
            before, now, first_before, first_now = 1, 1, t, t + 1
            for i in range(states):
                entered, skipped, stayed = before * sums[i], now * skips[i], alpha[i] * sums[states + i]
                first_entered = either(entered >= skipped, first_before, first_now)
                entered += skipped
                before, first_before = alpha[i], firsts[i]
                now = alpha[i] = entered + stayed
                first_now = firsts[i] = either(entered >= stayed, first_entered, first_before)
            k = matches.size()  # a match replaces those that it overlaps, if it beats them all
            while k and matches[k - 1].last > first_entered and matches[k - 1].prob < entered:
                k -= 1
            if entered > 0 and first_entered <= t and not (k and matches[k - 1].last > first_entered):
                matches.resize(k)
                matches.push_back(Match(first_entered, t, entered))
    kind = np.dtype([("first", np.int64), ("last", np.int64), ("prob", np.float64)])
    return np.frombuffer((<char*> matches.data())[:matches.size() * sizeof(Match)] if matches.size() else b"", kind)
