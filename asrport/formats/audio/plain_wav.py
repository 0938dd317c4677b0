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
    """What `AudioStream` uses of a `Sound`."""

    format, subtype = "WAV", "PCM_16"

    def __init__(self, path: Path, rate: int, channels: int, frames: int) -> None:
        self._path, self._position = path, 0
        self.samplerate, self.channels, self.frames = rate, channels, frames

    @classmethod
    def of(cls, path: Path, start: bytes, size: int) -> Self | None:
        """None unless the file is one header of 44 bytes, and exactly the samples that it promises."""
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

    def can_jump(self) -> bool:
        return True

    def seek(self, position: int) -> None:
        self._position = position

    def block(self, most: int) -> NDArray[np.int16]:
        block, step = np.empty((most, self.channels), "<i2"), 2 * self.channels
        try:
            with self._path.open("rb", buffering=0) as file:
                file.seek(_HEADER.size + self._position * step)
                count = file.readinto(block.data) // step
        except OSError as error:
            raise InputError(f"cannot be read ({error.strerror})", "check the path", self._path) from None
        self._position += count
        return block[:count].astype(np.int16, copy=False)
