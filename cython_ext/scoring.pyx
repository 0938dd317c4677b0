"""GMM log-likelihoods, and the posteriors of their densities."""

include "border.pxi"

cdef extern from "densities.h" nogil:
    int simd_level()
    void score_all(const Densities&, const float*, int, float*) except +
    void share_out(const Densities&, const float*, const int32_t*, const int32_t*, const float*, size_t, cbool,
                   Shares&, float*) except +


def instruction_set():
    return ("portable", "avx2", "avx512")[simd_level()]


def state_scores(packed, const float[:, ::1] frames):
    cdef Densities model = checked_densities(packed, frames)
    result = np.empty((model.states, frames.shape[0]), np.float32)
    cdef float[:, ::1] out = result
    with nogil:
        score_all(model, &frames[0, 0], frames.shape[0], &out[0, 0])
    return result.T


def density_shares(packed, const float[:, ::1] frames, const int32_t[::1] frame, const int32_t[::1] state,
                   const float[::1] weight, bint best_only):
    cdef Densities model = checked_densities(packed, frames)
    if not frame.shape[0] == state.shape[0] == weight.shape[0]:
        raise ValueError("frame, state and weight differ in length")
    check_range(frame, 0, frames.shape[0], "frame")
    check_range(state, 0, model.states, "state")
    log_likelihoods = np.empty(frame.shape[0], np.float32)
    cdef float[::1] out = log_likelihoods
    cdef Shares shares
    with nogil:
        share_out(model, &frames[0, 0], &frame[0], &state[0], &weight[0], frame.shape[0], best_only, shares, &out[0])
    return as_ints(shares.frame), as_ints(shares.index), as_floats(shares.weight), log_likelihoods
