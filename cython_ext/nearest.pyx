"""The frame-by-frame update of the nearest mean."""

from libc.math cimport INFINITY, fabsf
from libc.stdint cimport int32_t

import numpy as np


def pull_nearest(const float[:, ::1] frames, const int32_t[::1] states, const int32_t[::1] offsets,
                 float[:, ::1] means, double[::1] updates, const double[::1] rates):
    if not (frames.shape[0] == states.shape[0] and frames.shape[1] == means.shape[1]
            and means.shape[0] == updates.shape[0] and (rates is None or rates.shape[0] == means.shape[0])):
        raise ValueError("the frames, states and means do not fit each other")
    cdef Py_ssize_t t, d
    for t in range(states.shape[0]):
        if not (0 <= states[t] < offsets.shape[0] - 1
                and 0 <= offsets[states[t]] < offsets[states[t] + 1] <= means.shape[0]):
            raise ValueError("state or offset out of range")
    result = np.empty(states.shape[0], np.int32)
    cdef int32_t[::1] chosen = result
    cdef bint bayesian = rates is None
    cdef float step, distance, least
    cdef int32_t density, best
    with nogil:
        for t in range(states.shape[0]):
            best, least = offsets[states[t]], INFINITY
            for density in range(offsets[states[t]], offsets[states[t] + 1]):
                distance = 0
                for d in range(frames.shape[1]):
                    distance += fabsf(frames[t, d] - means[density, d])
                if distance < least:
                    best, least = density, distance
            chosen[t] = best
            updates[best] += 1
            step = <float> (1 / (updates[best] + 1) if bayesian else rates[best])
            for d in range(frames.shape[1]):
                means[best, d] += step * (frames[t, d] - means[best, d])
    return result
