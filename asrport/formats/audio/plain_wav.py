"""A short cut for the commonest file, a flawless WAV of 16-bit samples.

To open one with libsndfile, and check for what that would miss, takes as long as a short recording's features.
"""

import struct
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from asrport.errors import InputError

_HEADER = struct.Struct("<4sI8sIHHIIHH4sI")


class PlainWav:
    """A reader of 16-bit PCM WAV, with the part of a libsndfile `Sound` that `AudioStream` uses."""

    format, subtype = "WAV", "PCM_16"

    def __init__(self, path: Path, rate: int, channels: int, frames: int) -> None:
        self._path, self._position = path, 0
        self.samplerate, self.channels, self.frames = rate, channels, frames

    @classmethod
    def of(cls, path: Path, start: bytes, size: int) -> Self | None:
        """Return a reader, or None unless the file is a 44-byte header and exactly the samples that it declares."""
        fields = _HEADER.unpack_from(start.ljust(_HEADER.size))
        channels, rate, data = fields[5], fields[6], size - _HEADER.size
        step = 2 * channels
        flawless = (b"RIFF", size - 8, b"WAVEfmt ", 16, 1, channels, rate, rate * step, step, 16, b"data", data)
        if fields != flawless or channels not in (1, 2) or not data or data % step:
            return None
        return cls(path, rate, channels, data // step)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """No file is held open."""

    def can_seek(self) -> bool:
        """Return True, as seeking in PCM is fast and exact."""
        return True

    def seek(self, position: int) -> None:
        """Move to a position, in samples from the start."""
        self._position = position

    def block(self, limit: int) -> NDArray[np.int16]:
        """Read the next block of at most `limit` samples, shaped (samples, channels)."""
        block, step = np.empty((limit, self.channels), "<i2"), 2 * self.channels
        try:
            with self._path.open("rb", buffering=0) as file:
                file.seek(_HEADER.size + self._position * step)
                count = file.readinto(block.data) // step
        except OSError as error:
            raise InputError(f"cannot be read ({error.strerror})", "check the path", self._path) from None
        self._position += count
        return block[:count].astype(np.int16, copy=False)
