"""Steps through the back-off automaton of an n-gram model."""

include "arrays.pxi"

from libc.stdint cimport int64_t
from libcpp.unordered_map cimport unordered_map


cdef class Automaton:
    """The arrays of an `lm.ngram.NGram`."""

    cdef const int32_t[::1] offsets, arc_word, arc_state, backoff_state
    cdef const float[::1] arc_log_probability, backoff_weight

    def __cinit__(self, model):
        self.offsets, self.arc_word, self.arc_state = model.offsets, model.arc_word, model.arc_state
        self.backoff_state, self.backoff_weight = model.backoff_state, model.backoff_weight
        self.arc_log_probability = model.arc_log_probability
        if not len(self.offsets) - 1 == len(self.backoff_weight) == len(self.backoff_state) > 0:
            raise ValueError("the arrays differ in length")
        if not model.offsets[len(self.backoff_state)] == len(self.arc_word) == len(self.arc_state) == len(self.arc_log_probability):
            raise ValueError("the offsets do not match the arcs")

    cdef inline float step(self, int32_t* state, int32_t word) noexcept nogil:
        """Move the state past the word, and return the word's log probability."""
        cdef float score = 0
        cdef int32_t arc = -1
        while state[0] > 0:
            arc = find(&self.arc_word[0], self.offsets[state[0]], self.offsets[state[0] + 1], word)
            if arc >= 0:
                break
            score += self.backoff_weight[state[0]]
            state[0] = self.backoff_state[state[0]]
        if arc < 0:
            arc = word
        state[0] = self.arc_state[arc]
        return score + self.arc_log_probability[arc]


def advance(model, const int32_t[::1] states, const int32_t[::1] words):
    """The log probability of each word in its state, and the state after it."""
    cdef Automaton automaton = Automaton(model)
    cdef Py_ssize_t count = len(states), i
    if len(words) != count:
        raise ValueError("the arrays differ in length")
    if count and (np.min(states) < 0 or np.max(states) >= len(automaton.backoff_state)):
        raise ValueError("no such state")
    if count and (np.min(words) < 0 or np.max(words) >= automaton.offsets[1]):
        raise ValueError("no such word")

    log_probabilities, targets = np.empty(count, np.float32), np.array(states)
    cdef float[::1] score = log_probabilities
    cdef int32_t[::1] target = targets
    with nogil:
        for i in range(count):
            score[i] = automaton.step(&target[i], words[i])
    return log_probabilities, targets


def compose(model, const int32_t[::1] first_links, const int32_t[::1] targets, const int32_t[::1] words):
    """Compose an acyclic graph with the n-gram: copy each node for every state in which a path from node 0 reaches it.

    Node n has the links from `first_links[n]` to `first_links[n + 1]`, which lead to later nodes. A word is the
    n-gram's, or negative for none. The last node has one copy.

    Return the node of each copy, and for each new link the old link, the two copies that it joins and its log probability.
    """
    cdef Automaton automaton = Automaton(model)
    cdef Py_ssize_t last = len(first_links) - 2, node, link
    if not (last >= 0 == first_links[0] and np.diff(first_links).min() >= 0 < first_links[last + 1] == len(targets) == len(words)
            and np.max(words) < automaton.offsets[1] and np.max(targets) <= last
            and (np.repeat(np.arange(last + 1), np.diff(first_links)) < targets).all()):
        raise ValueError("the graph's tables do not fit each other")
    cdef vector[vector[int32_t]] copies = vector[vector[int32_t]](last + 1)
    cdef vector[int32_t] nodes = [0], states = [model.start], links, sources, ends
    cdef vector[float] scores
    cdef unordered_map[int64_t, int32_t] known
    cdef int32_t copy, state
    cdef int32_t* end
    copies[0].push_back(0)
    for node in range(last):
        for copy in copies[node]:
            for link in range(first_links[node], first_links[node + 1]):
                state = states[copy]
                scores.push_back(automaton.step(&state, words[link]) if words[link] >= 0 else 0)
                end = &known[<int64_t> targets[link] << 32 | (state if targets[link] < last else 0)]
                if not end[0]:
                    end[0] = nodes.size()
                    copies[targets[link]].push_back(end[0])
                    nodes.push_back(targets[link])
                    states.push_back(state)
                links.push_back(link)
                sources.push_back(copy)
                ends.push_back(end[0])
    return as_ints(nodes), as_ints(links), as_ints(sources), as_ints(ends), as_floats(scores)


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
