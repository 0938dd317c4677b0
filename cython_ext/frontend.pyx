"""The front end's hot loops: the filterbank, noise floors, deltas and CMN."""

from libc.stddef cimport ptrdiff_t

import numpy as np


cdef extern from "frontend.h" nogil:
    cdef cppclass FilterbankPlan:
        int step, half
        float preemphasis
        bint zero_mean, power, raw_energy

    cdef struct Floors:
        bint power
        float echo_share, echo_decay, echo_floor, fixed
        ptrdiff_t echo_delay
        double ratio, loud_share

    void floor_outputs(const Floors&, const float*, ptrdiff_t, ptrdiff_t, float*, float*) except +
    void weigh_speech(const float*, ptrdiff_t, ptrdiff_t, float, double*) except +
    void plan_tables(FilterbankPlan&, const float* window, int length, const float* weights, int filters) except +
    void run_filterbank(const FilterbankPlan&, const float*, ptrdiff_t samples, float* out, ptrdiff_t frames) except +
    void fill_slopes(float*, ptrdiff_t, ptrdiff_t, ptrdiff_t, const float*, ptrdiff_t)
    void add_weighted "SIMD_CALL(add_weighted)"(const float*, ptrdiff_t, ptrdiff_t, const double*, double*)


cdef class Filterbank:
    """`weights` has a row for each filter and a column for each bin of a real FFT. Threads may share one."""

    cdef FilterbankPlan plan
    cdef readonly int length, step, filters

    def __cinit__(
        self,
        const float[::1] window,
        int step,
        const float[:, ::1] weights,
        float preemphasis,
        bint zero_mean,
        bint power,
        bint raw_energy,
    ):
        cdef Py_ssize_t half = weights.shape[1] - 1
        if not 2 <= half <= 1 << 20 or half & (half - 1) or not 1 <= weights.shape[0] <= 1 << 16:
            raise ValueError("the weights need a row for each filter and 2**n + 1 columns")
        if not 1 <= window.shape[0] <= 2 * half or step < 1:
            raise ValueError("the window must fit the FFT, and the step must be positive")
        self.length, self.step, self.filters = window.shape[0], step, weights.shape[0]
        self.plan.step, self.plan.half, self.plan.preemphasis = step, half, preemphasis
        self.plan.zero_mean, self.plan.power, self.plan.raw_energy = zero_mean, power, raw_energy
        plan_tables(self.plan, &window[0], self.length, &weights[0, 0], self.filters)

    def __call__(self, const float[::1] samples):
        """A row for each whole frame: the filters' outputs, then the energy."""
        cdef Py_ssize_t count = samples.shape[0]
        cdef Py_ssize_t frames = 0 if count < self.length else 1 + (count - self.length) // self.step
        result = np.empty((frames, self.filters + 1), np.float32)
        cdef float[:, ::1] out = result
        if frames:
            with nogil:
                run_filterbank(self.plan, &samples[0], count, &out[0, 0], frames)
        return result


def with_floors(const float[:, ::1] outputs, bint power, echo, double ratio, double loud_share, float fixed):
    cdef Floors floors
    floors.power, floors.ratio, floors.loud_share, floors.fixed = power, ratio, loud_share, fixed
    floors.echo_share, floors.echo_decay, floors.echo_delay, floors.echo_floor = echo
    if not (1 <= floors.echo_delay <= 1 << 16 and 0 <= loud_share <= 1 and outputs.shape[1] >= 2):
        raise ValueError("the delay must be from 1 to 65,536 frames, the share at most 1, and a filter there")
    cdef Py_ssize_t count = outputs.shape[0], width = outputs.shape[1] - 1
    result = np.empty((count, width), np.float32), np.empty(count, np.float32)
    cdef float[:, ::1] spectra = result[0]
    cdef float[::1] energies = result[1]
    with nogil:
        floor_outputs(floors, &outputs[0, 0], count, width, &spectra[0, 0], &energies[0])
    return result


def speech_weights(const float[:, ::1] frames, Py_ssize_t column, float sharpness):
    if not (frames.shape[0] and 0 <= column < frames.shape[1]):
        raise ValueError("there is no such column, or no frame")
    result = np.empty(frames.shape[0])
    cdef double[::1] weights = result
    weigh_speech(&frames[0, column], frames.shape[0], frames.shape[1], sharpness, &weights[0])
    return result


def add_slopes(float[:, ::1] frames, Py_ssize_t first, Py_ssize_t width, const float[::1] weights):
    """Write the deltas of the `width` columns from `first` into the next `width` columns.

    A delta is the sum over lags from 1 of `weights[lag - 1]` times (later - earlier). The edge frames repeat.
    """
    if not (first >= 0 and 0 <= width <= (frames.shape[1] - first) // 2):
        raise ValueError("the columns do not fit the frames")
    with nogil:
        fill_slopes(&frames[0, first], frames.shape[0], frames.shape[1], width, &weights[0], weights.shape[0])


def weighted_sums(const float[:, ::1] frames, const double[::1] weights):
    """The weighted sum of the frames, and then the sum of the weights."""
    if weights.shape[0] != frames.shape[0]:
        raise ValueError("frames and weights differ in length")
    result = np.zeros(frames.shape[1] + 1)
    cdef double[::1] out = result
    add_weighted(&frames[0, 0], frames.shape[0], frames.shape[1], &weights[0], &out[0])
    return result


def subtract_running_mean(float[:, ::1] frames, double[::1] mean, double rate):
    """Apply online CMN in place: move `mean` towards each frame in turn by `rate` of the gap, and subtract it."""
    cdef Py_ssize_t t, i
    if mean.shape[0] != frames.shape[1]:
        raise ValueError("the mean must be as wide as the frames")
    with nogil:
        for t in range(frames.shape[0]):
            for i in range(frames.shape[1]):
                mean[i] += rate * (frames[t, i] - mean[i])
                frames[t, i] -= <float>mean[i]
