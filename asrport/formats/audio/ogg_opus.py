"""A short cut for plain Ogg Opus files (RFC 7845): the system's libopus is much faster than the copy in soundfile.

On a corpus of short clips, such as voice messages, it saves about a sixth of the time of `port`.
Whatever is unusual or damaged is declined, and libsndfile then reads it or names the fault.
"""

import ctypes
import struct
import sys
import zlib
from contextlib import suppress
from functools import cache

import numpy as np

from asrport._native.opus_packets import decode_packets
from asrport.arrays import Floats, Longs

_PAGE = struct.Struct("<4sBBqIIIB")  # magic, version, flags, granule position, stream, number, checksum, segments
_HEAD = struct.Struct("<8sBBHIhB")  # magic, version, channels, samples to skip, input rate, gain, channel mapping
_GRANULE_RATE = 48_000
_LONGEST_PACKET_SECONDS = 0.12
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


@cache
def load_libopus() -> ctypes.CDLL | None:
    """Return the system's libopus, or None if it cannot be loaded."""
    with suppress(OSError):
        library = ctypes.CDLL("libopus.0.dylib" if sys.platform == "darwin" else "libopus.so.0")
        library.opus_decoder_create.restype = ctypes.c_void_p
        library.opus_decoder_destroy.argtypes = [ctypes.c_void_p]
        return library
    return None


def decode_opus(data: bytes, rate: int, count: int) -> Floats | None:
    """Return the `count` samples of a plain mono file, from -1 to 1, or None to leave it to libsndfile."""
    if (library := load_libopus()) is None or (packets := _packets(data)) is None:
        return None
    payload, ends, last_granule = packets
    if len(ends) < 3 or ends[0] < _HEAD.size:
        return None
    magic, _, channels, skip, _, gain, mapping = _HEAD.unpack_from(payload)
    ratio = _GRANULE_RATE // rate
    if (magic, channels, gain, mapping, (last_granule - skip) // ratio) != (b"OpusHead", 1, 0, 0, count):
        return None
    first = skip // ratio
    samples = np.empty(first + count + round(_LONGEST_PACKET_SECONDS * rate), np.float32)
    function = ctypes.cast(library.opus_decode_float, ctypes.c_void_p).value or 0
    decoder = library.opus_decoder_create(rate, 1, None)
    try:
        written = decode_packets(function, decoder, payload[ends[1] :], ends[2:] - ends[1], samples)
    finally:
        library.opus_decoder_destroy(decoder)
    return samples[first : first + count] if written >= first + count else None


def _packets(data: bytes) -> tuple[bytes, Longs, int] | None:
    """The packets end to end, where each one ends, and the last granule position."""
    bodies: list[bytes] = []
    lacing, start, granule = bytearray(), 0, 0
    while start + _PAGE.size <= len(data):
        magic, _, _, granule, _, number, _, segments = _PAGE.unpack_from(data, start)
        body = start + _PAGE.size + segments
        sizes = data[start + _PAGE.size : body]
        end = body + sum(sizes)
        if magic != b"OggS" or number != len(bodies) or not _is_intact(data[start:end]):
            return None
        lacing += sizes
        bodies.append(data[body:end])
        start = end
    lengths = np.frombuffer(lacing, np.uint8)
    return b"".join(bodies), np.cumsum(lengths, dtype=np.int64)[lengths < 255], granule


def _is_intact(page: bytes) -> bool:
    """Ogg's checksum is zlib's with the bits of every byte mirrored, and without zlib's two inversions."""
    blanked = page[:22] + bytes(4) + page[26:]
    checksum = zlib.crc32(blanked.translate(_MIRRORED), 0xFFFFFFFF) ^ 0xFFFFFFFF
    return checksum.to_bytes(4, "big").translate(_MIRRORED) == page[22:26]
