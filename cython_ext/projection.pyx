"""A linear map of each window of frames, for many utterances in one call."""

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int32_t

import numpy as np

cdef extern from * nogil:
    """
    #define SIMD_BODY "projection_kernels.h"
    #include "simd.h"
    """
    void project_frames "SIMD_CALL(project_frames)"(
        const float*, ptrdiff_t, ptrdiff_t, const int32_t*, ptrdiff_t, const float*, ptrdiff_t, ptrdiff_t, ptrdiff_t,
        ptrdiff_t, float*) except +


def project(const float[:, ::1] frames, const int32_t[::1] lengths, Py_ssize_t first, Py_ssize_t width,
            const float[:, ::1] matrix, int before, int after):
    cdef Py_ssize_t total = 0, i
    for i in range(lengths.shape[0]):
        if lengths[i] < 0:
            raise ValueError("a length is negative")
        total += lengths[i]
    if not (total == frames.shape[0] and 0 <= first and 0 < width <= frames.shape[1] - first):
        raise ValueError("the lengths or columns do not fit the frames")
    if not (0 <= before < 1 << 16 and 0 <= after < 1 << 16 and 0 <= matrix.shape[1] - (before + 1 + after) * width <= 1):
        raise ValueError("the matrix does not fit the window")
    result = np.empty((total, matrix.shape[0]), np.float32)
    cdef float[:, ::1] out = result
    if result.size:
        with nogil:
            project_frames(&frames[0, first], frames.shape[1], width, &lengths[0], lengths.shape[0], &matrix[0, 0],
                           matrix.shape[0], matrix.shape[1], before, after, &out[0, 0])
    return result
