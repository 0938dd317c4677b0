"""The hot loops of decision-tree growth: the statistics on each side of a question, and their log-likelihood."""

from libc.math cimport log, sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t

import numpy as np


cdef inline void add(double* total, const double* row, Py_ssize_t width) noexcept nogil:
    cdef Py_ssize_t d
    for d in range(width):
        total[d] += row[d]


def halves(const double[:, ::1] values, const int32_t[:, ::1] phones, const int64_t[::1] events,
           const uint8_t[:, ::1] answers, const int32_t[::1] columns, double least):
    cdef Py_ssize_t width = values.shape[1], count = answers.shape[0], known = answers.shape[1], i, j, q, kept = 0
    if not (width and values.shape[0] == phones.shape[0] and columns.shape[0] == count):
        raise ValueError("the values, phones and questions do not fit each other")
    chosen_array, sums_array = np.empty(count, np.int64), np.empty((1 + 2 * count, width))
    cdef int64_t[::1] chosen = chosen_array
    cdef double[:, ::1] sums = sums_array, by_phone = np.empty((known, width))
    cdef double[::1] marks = np.empty(count)
    cdef int32_t[::1] heard = np.empty(known, np.int32), row_of = np.empty(known, np.int32)
    cdef Py_ssize_t rows = 0, first = 0, phone
    cdef double frames, mark
    sums[0, :] = 0
    for i in range(events.shape[0]):
        if not 0 <= events[i] < values.shape[0]:
            raise ValueError("event out of range")
        add(&sums[0, 0], &values[events[i], 0], width)
    for q in range(count if sums[0, 0] >= 2 * least else 0):
        if not q or columns[q] != columns[q - 1]:
            if not 0 <= columns[q] < phones.shape[1]:
                raise ValueError("column out of range")
            rows, first = 0, kept
            row_of[:] = -1
            for i in range(events.shape[0]):
                phone = phones[events[i], columns[q]]
                if not 0 <= phone < known:
                    raise ValueError("phone out of range")
                if row_of[phone] < 0:
                    row_of[phone], heard[rows] = rows, phone
                    by_phone[rows, :] = 0
                    rows += 1
                add(&by_phone[row_of[phone], 0], &values[events[i], 0], width)
        frames = mark = 0
        for j in range(rows):
            frames += answers[q, heard[j]] * by_phone[j, 0]
            mark += answers[q, heard[j]] * (by_phone[j, 0] + sqrt(heard[j] + 2))  # tells sets of phones apart
        j = first
        while j < kept and marks[j] != mark:
            j += 1
        if j < kept or min(frames, sums[0, 0] - frames) < least:
            continue
        chosen[kept], marks[kept] = q, mark
        sums[1 + 2 * kept, :] = 0
        for j in range(rows):
            if answers[q, heard[j]]:
                add(&sums[1 + 2 * kept, 0], &by_phone[j, 0], width)
        for j in range(width):
            sums[2 + 2 * kept, j] = sums[0, j] - sums[1 + 2 * kept, j]
        kept += 1
    return chosen_array[:kept], sums_array[:1 + 2 * kept]


def gaussian_fits(const double[:, ::1] values, const double[::1] prior, double prior_frames):
    cdef Py_ssize_t dimension = prior.shape[0], i, d
    if values.shape[1] != 1 + 2 * dimension:
        raise ValueError("the values do not fit the prior")
    result = np.empty(values.shape[0])
    cdef double[::1] fits = result
    cdef double inverse, share, scatter, product, logs
    for i in range(values.shape[0]):
        inverse, share = 1 / max(values[i, 0], 1e-10), 1 / (values[i, 0] + prior_frames)
        product, logs = 1, 0
        for d in range(dimension):
            scatter = values[i, 1 + dimension + d] - values[i, 1 + d] * values[i, 1 + d] * inverse
            product *= (max(scatter, 0) + prior[d]) * share
            if not 1e-100 < product < 1e100:  # otherwise one logarithm serves all
                product, logs = 1, logs + log(product)
        fits[i] = -0.5 * values[i, 0] * (logs + log(product))
    return result
