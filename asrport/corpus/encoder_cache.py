"""The cache of encoder output, which costs a thousand times more than cepstra and serves every model on that encoder.

Each window of samples has a file, named after the samples and the weights, so a recording that is copied or moved is
not encoded again. The file has the frames' width, a checksum, and the frames in half precision.
"""

import hashlib
import os
import struct
import zlib
from contextlib import suppress
from pathlib import Path

import numpy as np

from asrport.arrays import Floats
from asrport.corpus.cache import fingerprint
from asrport.errors import InputError
from asrport.formats.cache_folder import cache_folder
from asrport.formats.output import write_bytes
from asrport.frontend.encoder.source import EncoderSource
from asrport.frontend.encoding import encode

_REVISION = 1
"""Raise this with any change to the numbers that an encoder gives."""
_HEADER = struct.Struct("<II")


def encode_cached(source: EncoderSource, samples: Floats) -> Floats:
    """Return `encode(source, samples)`, from the cache if it is there, and else computed and stored."""
    name = hashlib.blake2b(np.ascontiguousarray(samples, "<f4").data, digest_size=16).hexdigest()
    path = cache_folder("features") / fingerprint(_REVISION, *source.key).hex() / f"{name}.frames"
    if (frames := _read(path)) is None:
        frames = encode(source, samples)
        body = frames.astype("<f2").tobytes()
        with suppress(InputError, OSError):  # the cache of features, beside this one, warns of a full disk
            write_bytes(path, _HEADER.pack(frames.shape[1], zlib.crc32(body)) + body)
    return frames


def _read(path: Path) -> Floats | None:
    with suppress(OSError, ValueError, struct.error):
        data = memoryview(path.read_bytes())
        (width, checksum), body = _HEADER.unpack_from(data), data[_HEADER.size :]
        if len(body) and zlib.crc32(body) == checksum:
            with suppress(OSError):
                os.utime(path)  # eviction goes by the last use
            return np.frombuffer(body, "<f2").reshape(-1, width).astype(np.float32)
    return None
