# What the modules that use the scorer share at the Python border.
include "arrays.pxi"

cdef extern from "densities.h" nogil:
    cdef struct Densities:
        const int32_t* offsets
        const float* constants
        const float* coefficients
        int states, dimension, largest
        cbool laplacian

    cdef cppclass Shares:
        vector[int32_t] frame, index
        vector[float] weight


cdef Densities checked_densities(packed, const float[:, ::1] frames) except *:
    """The caller keeps `packed` alive while it uses the result."""
    cdef const int32_t[::1] offsets = packed.offsets
    cdef const float[::1] constants = packed.constants
    cdef const float[:, :, ::1] coefficients = packed.coefficients
    cdef Densities model
    cdef int state
    model.states, model.dimension, model.largest = offsets.shape[0] - 1, coefficients.shape[1], 1
    if model.states < 1 or offsets[0] != 0 or coefficients.shape[2] != 2:
        raise ValueError("malformed densities")
    if not offsets[model.states] == constants.shape[0] == coefficients.shape[0]:
        raise ValueError("the offsets do not cover the densities")
    if frames.shape[1] != model.dimension:
        raise ValueError(f"frames of {frames.shape[1]} values for densities of {model.dimension}")
    for state in range(model.states):
        if offsets[state + 1] <= offsets[state]:
            raise ValueError(f"state {state} has no density")
        model.largest = max(model.largest, offsets[state + 1] - offsets[state])
    model.offsets, model.constants, model.coefficients = &offsets[0], &constants[0], &coefficients[0, 0, 0]
    model.laplacian = packed.laplacian
    return model
