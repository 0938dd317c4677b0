"""The entries of an ARPA file, from bytes to arrays."""

from libc.stdint cimport int32_t
from libcpp.string cimport string
from libcpp.vector cimport vector

import numpy as np


cdef extern from "arpa.h" namespace "arpa" nogil:
    cdef cppclass WordTable:
        vector[string] words

    cdef struct Scanned:
        size_t entries
        size_t bytes

    Scanned scan(const char*, size_t, size_t, size_t, WordTable&, int32_t*, float*, float*) except +


cdef class Scanner:
    """Reads one section after another, and numbers the words as they appear."""

    cdef WordTable table

    def words(self):
        return self.table.words

    def section(self, bytes data not None, size_t start, size_t order, size_t capacity):
        """The words, log probabilities and back-offs of the entries from `start` on, and where they stop."""
        cdef size_t size = len(data)
        if start > size or order < 1 or capacity < 1:
            raise ValueError("a section starts inside the data, and has an order and a capacity")
        words = np.empty((capacity, order), np.int32)
        log_probability, backoff = np.empty(capacity, np.float32), np.empty(capacity, np.float32)
        cdef int32_t[:, ::1] word_view = words
        cdef float[::1] probability_view = log_probability, backoff_view = backoff
        cdef const char* text = data
        cdef Scanned done
        with nogil:
            done = scan(
                text + start, size - start, order, capacity, self.table,
                &word_view[0, 0], &probability_view[0], &backoff_view[0],
            )
        return words[:done.entries], log_probability[:done.entries], backoff[:done.entries], start + done.bytes
