"""Steps through the back-off automaton of an n-gram model."""

from libc.stdint cimport int32_t

import numpy as np


def advance(model, const int32_t[::1] states, const int32_t[::1] words):
    """The log probability of each word in its state, and the state after it."""
    cdef const int32_t[::1] offsets = model.offsets, arc_word = model.arc_word, arc_state = model.arc_state
    cdef const int32_t[::1] backoff_state = model.backoff_state
    cdef const float[::1] arc_log_probability = model.arc_log_probability, backoff_weight = model.backoff_weight
    cdef Py_ssize_t count = len(states), state_count = len(backoff_state), i
    if len(words) != count or len(offsets) != state_count + 1 or len(backoff_weight) != state_count or not state_count:
        raise ValueError("the arrays differ in length")
    if not offsets[state_count] == len(arc_word) == len(arc_state) == len(arc_log_probability):
        raise ValueError("the offsets do not match the arcs")
    if count and (np.min(states) < 0 or np.max(states) >= state_count):
        raise ValueError("no such state")
    if count and (np.min(words) < 0 or np.max(words) >= offsets[1]):
        raise ValueError("no such word")

    log_probabilities, targets = np.zeros(count, np.float32), np.empty(count, np.int32)
    cdef float[::1] score = log_probabilities
    cdef int32_t[::1] target = targets
    cdef int32_t state, arc
    with nogil:
        for i in range(count):
            state, arc = states[i], -1
            while state > 0:
                arc = find(&arc_word[0], offsets[state], offsets[state + 1], words[i])
                if arc >= 0:
                    break
                score[i] += backoff_weight[state]
                state = backoff_state[state]
            if arc < 0:
                arc = words[i]
            score[i] += arc_log_probability[arc]
            target[i] = arc_state[arc]
    return log_probabilities, targets


cdef inline int32_t find(const int32_t* arc_word, int32_t low, int32_t high, int32_t word) noexcept nogil:
    cdef int32_t middle
    while low < high:
        middle = low + (high - low) // 2
        if arc_word[middle] == word:
            return middle
        if arc_word[middle] < word:
            low = middle + 1
        else:
            high = middle
    return -1
