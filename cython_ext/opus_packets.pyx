"""Runs libopus over a file's packets without the GIL. The library is loaded at run time, so it is not a dependency."""

from libc.stdint cimport int32_t, int64_t, uintptr_t

ctypedef int (*Decode)(void*, const unsigned char*, int32_t, float*, int, int) noexcept nogil


def decode_packets(
    uintptr_t function, uintptr_t decoder, const unsigned char[::1] data, const int64_t[::1] ends, float[::1] out
):
    """The number of mono samples written, or -1. `function` is the address of `opus_decode_float`."""
    cdef Py_ssize_t packet, start = 0, written = 0
    cdef int count
    if not function or not decoder or data.shape[0] >= 1 << 31 or out.shape[0] >= 1 << 31:
        raise ValueError("a null address, or too much data")
    with nogil:
        for packet in range(ends.shape[0]):
            count = -1
            if start < ends[packet] <= data.shape[0] and written < out.shape[0]:
                count = (<Decode>function)(
                    <void*>decoder, &data[start], ends[packet] - start, &out[written], out.shape[0] - written, 0
                )
            if count < 0:
                written = -1
                break
            written += count
            start = ends[packet]
    return written
