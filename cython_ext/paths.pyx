"""Dynamic programming on word lattices.

Each function takes a `search.lattice.Lattice`, whose links are in the order of their sources and lead to later nodes.
`scores` has a float64 for each link.
"""

include "arrays.pxi"

from libc.math cimport INFINITY, exp, fabs, log1p

cdef extern from "lattice.h" nogil:
    cdef struct Mark:
        int label, time, junction, history
        double score

    cdef cppclass Sentence:
        double score
        vector[int32_t] labels

    cdef cppclass StateLattice:
        int mark(int, const Mark&) except +
        void make_room(size_t) except +
        int merge(int, int, float, bint)
        vector[Sentence] best_sentences(int, double, bint, int (*)(int) noexcept nogil, size_t) except +


cdef Py_ssize_t checked_nodes(lattice, Py_ssize_t links) except -1:
    source, target = lattice.source, lattice.target
    if not (len(source) == len(target) == len(lattice.word) == links > 0 <= source[0] and target.max() < len(lattice.times)
            and (source < target).all() and (source[:links - 1] <= source[1:]).all()):
        raise ValueError("the lattice's links are not in order")
    return len(lattice.times)


cdef inline double add(double a, double b, bint summed) noexcept nogil:
    return max(a, b) + (log1p(exp(-fabs(a - b))) if summed and min(a, b) > -INFINITY else 0)


cdef int itself(int word) noexcept nogil:
    return word


def forward_backward(lattice, const double[::1] scores, bint summed):
    """Return the score of the best path to each node and from it or, if `summed`, of all those paths."""
    cdef const int32_t[::1] source = lattice.source, target = lattice.target
    cdef Py_ssize_t nodes = checked_nodes(lattice, len(scores)), link
    both = np.full((2, nodes), -np.inf)
    cdef double[::1] forward = both[0], backward = both[1]
    forward[0] = backward[nodes - 1] = 0
    for link in range(len(scores)):
        forward[target[link]] = add(forward[target[link]], forward[source[link]] + scores[link], summed)
    for link in reversed(range(len(scores))):
        backward[source[link]] = add(backward[source[link]], backward[target[link]] + scores[link], summed)
    return both[0], both[1]


def best_sentences(lattice, const double[::1] scores, size_t nbest):
    """Return the N-best distinct sentences, as (score, words), by the algorithm that the beam search uses."""
    cdef const int32_t[::1] source = lattice.source, target = lattice.target, word = lattice.word
    cdef Py_ssize_t nodes = checked_nodes(lattice, len(scores)), link
    cdef vector[int32_t] merged = vector[int32_t](nodes, 0)
    cdef vector[double] best = vector[double](nodes, -INFINITY)
    cdef StateLattice merges
    cdef vector[Sentence] sentences
    cdef int own, to
    cdef double score
    best[0] = 0
    for link in range(len(scores)):
        to, own, score = target[link], merged[source[link]], best[source[link]] + scores[link]
        if score == -INFINITY:
            continue
        if word[link] >= 0:
            own = merges.mark(own, Mark(word[link], 0, 0, 0, 0))
        merges.make_room(1)
        if score > best[to]:
            merged[to], best[to] = merges.merge(own, merged[to], score - best[to], best[to] > -INFINITY), score
        else:
            merged[to] = merges.merge(merged[to], own, best[to] - score, True)
    if best[nodes - 1] > -INFINITY:
        sentences = merges.best_sentences(merged[nodes - 1], best[nodes - 1], True, itself, nbest)
    return [(sentences[link].score, sentences[link].labels) for link in range(<Py_ssize_t> sentences.size())]


def closest_path(lattice, const double[::1] scores, const unsigned char[:, ::1] matches):
    """Return the links of the path with the fewest edits to a reference. `scores` settles a tie.

    matches : (links, words of the reference)
        1 where the link has that word.
    """
    cdef const int32_t[::1] source = lattice.source, target = lattice.target, word = lattice.word
    cdef Py_ssize_t nodes = checked_nodes(lattice, len(scores)), length = matches.shape[1], link, node, done, step
    cdef double edit = 1 + 2 * np.abs(scores).sum(), cost
    cdef double[:, ::1] costs = np.full((nodes, length + 1), np.inf)
    cdef int32_t[:, :, ::1] back = np.full((nodes, length + 1, 2), -1, np.int32)  # a link or -1, and the words it takes
    if matches.shape[0] != len(scores):
        raise ValueError("the matches do not fit the lattice")
    costs[0, 0], link = 0, 0
    for node in range(nodes):
        for done in range(length):
            if costs[node, done] + edit < costs[node, done + 1]:
                costs[node, done + 1] = costs[node, done] + edit
                back[node, done + 1, 0], back[node, done + 1, 1] = -1, 1
        while link < len(scores) and source[link] == node:
            for done in range(length + 1):
                for step in range(1 + (word[link] >= 0 and done < length)):
                    cost = costs[node, done] - scores[link] + edit * (not matches[link, done] if step else word[link] >= 0)
                    if cost < costs[target[link], done + step]:
                        costs[target[link], done + step] = cost
                        back[target[link], done + step, 0], back[target[link], done + step, 1] = link, step
            link += 1
    path, node, done = [], nodes - 1, length
    while (node or done) and costs[node, done] < INFINITY:
        link, done = back[node, done, 0], done - back[node, done, 1]
        if link >= 0:
            path.append(link)
            node = source[link]
    return path[::-1]
