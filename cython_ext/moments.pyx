"""Accumulation of statistics, and the row updates that fMLLR and MLLT share."""

from libc.stdint cimport int32_t

import numpy as np

cdef extern from * nogil:
    """
    #define SIMD_BODY "moment_kernels.h"
    #include "simd.h"
    """
    void add_moments "SIMD_CALL(add_moments)"(
        const float*, int, const int32_t*, const int32_t*, const float*, size_t, double*, double*, double*)
    void add_rows "SIMD_CALL(add_rows)"(const float*, int, const int32_t*, const int32_t*, const float*, size_t, float*)
    void add_scatters "SIMD_CALL(add_scatters)"(const float*, int, const float*, int, size_t, double*) except +
    void improve_rows "SIMD_CALL(improve_rows)"(
        const double*, const double*, double, int, int, int, double*, double*) except +

cdef enum:
    PAD = 48


cdef int check_shares(const int32_t[::1] frame, const int32_t[::1] index, const float[::1] weight,
                      size_t frame_count, size_t index_count) except -1:
    if not frame.shape[0] == index.shape[0] == weight.shape[0]:
        raise ValueError("frame, index and weight differ in length")
    cdef Py_ssize_t i
    cdef bint outside = False
    with nogil:
        for i in range(frame.shape[0]):
            outside |= (<size_t> frame[i] >= frame_count) | (<size_t> index[i] >= index_count)
    if outside:
        raise ValueError("frame or index out of range")
    return 0


def accumulate(const float[:, ::1] frames, const int32_t[::1] frame, const int32_t[::1] index,
               const float[::1] weight, double[::1] counts, double[:, ::1] sums, double[:, ::1] squares):
    if not (counts.shape[0] == sums.shape[0] == squares.shape[0]
            and frames.shape[1] == sums.shape[1] == squares.shape[1]):
        raise ValueError("the statistics do not fit the frames")
    check_shares(frame, index, weight, frames.shape[0], counts.shape[0])
    with nogil:
        add_moments(&frames[0, 0], frames.shape[1], &frame[0], &index[0], &weight[0], frame.shape[0],
                    &counts[0], &sums[0, 0], &squares[0, 0])


def mix_rows(const float[:, ::1] table, const int32_t[::1] frame, const int32_t[::1] index, const float[::1] weight,
             Py_ssize_t frame_count):
    check_shares(frame, index, weight, frame_count, table.shape[0])
    result = np.zeros((frame_count, table.shape[1]), np.float32)
    cdef float[:, ::1] out = result
    with nogil:
        add_rows(&table[0, 0], table.shape[1], &frame[0], &index[0], &weight[0], frame.shape[0], &out[0, 0])
    return result


def add_to_groups(const int32_t[::1] groups, const double[:, ::1] rows, double[:, ::1] out):
    if groups.shape[0] != rows.shape[0] or rows.shape[1] != out.shape[1]:
        raise ValueError("the groups, rows and sums do not fit each other")
    cdef Py_ssize_t i, d
    for i in range(groups.shape[0]):
        if not 0 <= groups[i] < out.shape[0]:
            raise ValueError("group out of range")
    with nogil:
        for i in range(rows.shape[0]):
            for d in range(rows.shape[1]):
                out[groups[i], d] += rows[i, d]


cdef object padded(matrix):
    result = np.zeros((matrix.shape[0], (matrix.shape[1] + PAD - 1) // PAD * PAD), np.float32)
    result[:, :matrix.shape[1]] = matrix
    return result


def scatters(vectors, scales):
    if len(vectors) != len(scales):
        raise ValueError("vectors and scales differ in length")
    cdef int size = vectors.shape[1], width = scales.shape[1]
    cdef const float[:, ::1] x = padded(vectors), s = padded(scales)
    result = np.zeros((size, size, s.shape[1]))
    cdef double[:, :, ::1] out = result
    cdef int i, j, k
    with nogil:
        add_scatters(&x[0, 0], size, &s[0, 0], width, x.shape[0], &out[0, 0, 0])
        for i in range(size):
            for j in range(i):
                for k in range(width):
                    out[j, i, k] = out[i, j, k]
    return np.ascontiguousarray(result[:, :, :width].transpose(2, 0, 1))


def constrained_rows(const double[:, :, ::1] inverse_g, const double[:, ::1] k, double count, start, int passes):
    result = np.array(start, np.float64, order="C")
    cdef double[:, ::1] rows = result
    cdef int dimension = rows.shape[0], size = rows.shape[1]
    if not (dimension == k.shape[0] == inverse_g.shape[0]
            and dimension <= size == k.shape[1] == inverse_g.shape[1] == inverse_g.shape[2]):
        raise ValueError("the statistics do not fit the transform")
    cdef double[:, ::1] columns = np.linalg.inv(result[:, :dimension]).T.copy()
    with nogil:
        improve_rows(&inverse_g[0, 0, 0], &k[0, 0], count, dimension, size, passes, &rows[0, 0], &columns[0, 0])
    return result
