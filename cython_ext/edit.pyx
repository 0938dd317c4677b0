"""Edit-distance alignment, for WER and CER. Nothing here imports NumPy, so that scoring starts at once."""

from libcpp cimport bool
from libcpp.set cimport set
from libcpp.string cimport string
from libcpp.utility cimport pair


cdef extern from "edit.h" namespace "edit" nogil:
    cdef cppclass Rules:
        float substitution, gap, optional_gap
        bool deletion_wins_ties
        set[pair[int, int]] also_equal

    string script(const int*, int, const int*, int, const Rules&, size_t, int) except +


def edit_script(
    const int[::1] reference,
    const int[::1] hypothesis,
    int substitution,
    int gap,
    int optional_gap,
    bint deletion_wins_ties,
    also_equal=(),
    size_t most_cells=1 << 21,
    int margin=32,
):
    if max(reference.shape[0], hypothesis.shape[0]) > 1 << 29:
        raise ValueError("too many tokens")
    if not 1 <= margin <= 1 << 20:
        raise ValueError("the margin is out of range")
    cdef int n = reference.shape[0], m = hypothesis.shape[0]
    cdef Rules rules
    cdef string steps
    rules.substitution = substitution
    rules.gap = gap
    rules.optional_gap = optional_gap
    rules.deletion_wins_ties = deletion_wins_ties
    rules.also_equal = also_equal
    with nogil:
        steps = script(&reference[0] if n else NULL, n, &hypothesis[0] if m else NULL, m, rules, most_cells, margin)
    return steps.decode("ascii")
