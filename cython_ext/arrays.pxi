# Checks of arrays, and copies of vectors, at the Python border.
from libc.stdint cimport int32_t
from libc.string cimport memcpy
from libcpp cimport bool as cbool
from libcpp.vector cimport vector

import numpy as np


cdef inline int check_range(const int32_t[::1] values, Py_ssize_t low, Py_ssize_t high, str name) except -1:
    cdef Py_ssize_t i
    cdef bint outside = False
    with nogil:
        for i in range(values.shape[0]):
            outside |= (values[i] < low) | (values[i] >= high)
    if outside:
        raise ValueError(f"{name} out of range")
    return 0


cdef inline object as_ints(const vector[int32_t]& values):
    result = np.empty(values.size(), np.int32)
    cdef int32_t[::1] view = result
    if values.size():
        memcpy(&view[0], values.const_data(), 4 * values.size())
    return result


cdef inline object as_floats(const vector[float]& values):
    result = np.empty(values.size(), np.float32)
    cdef float[::1] view = result
    if values.size():
        memcpy(&view[0], values.const_data(), 4 * values.size())
    return result
