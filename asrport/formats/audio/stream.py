"""Audio as one channel on the 16-bit scale, whole or block by block."""

import threading
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray

from asrport.arrays import Floats
from asrport.errors import InputError
from asrport.formats.audio.ogg_opus import decode_opus
from asrport.formats.audio.sound_file import (
    COPY_AGAIN,
    UNKNOWN_LENGTH,
    Headerless,
    Sound,
    length_is_exact,
    open_sound,
    reason,
)
from asrport.formats.text import read_bytes

AUDIO_SUFFIXES = frozenset(
    {".wav", ".wave", ".flac", ".ogg", ".oga", ".opus", ".mp3", ".sph", ".nist", ".wv1", ".wv2"}
    | {".aif", ".aiff", ".aifc", ".au", ".caf", ".w64", ".rf64"}
)
MAX_OVERSHOOT_SECONDS = 0.5
"""A segment may end this far past its recording, as in Kaldi."""

_BLOCK_VALUES = 1 << 19
_REEL_BLOCKS = 12
_SHORT_CLIP_SAMPLES = 1 << 22
_OGG_LEAD_IN_SECONDS = 0.2  # the decoder needs some history after a jump
_FULL_SCALE = 32768
_LARGEST_FLOAT_SAMPLE = 1e6

_Block = tuple[int, NDArray[np.int16] | Floats]
"""The position of a block's first sample, and the block with a column for each channel."""


@dataclass(frozen=True)
class AudioInfo:
    rate: int
    channels: int
    seconds: float


class AudioStream:
    """A stretch of a recording. Iterating reads it once, in blocks, and counts its `seconds`."""

    def __init__(
        self,
        path: Path,
        start: float = 0.0,
        end: float | None = None,
        channel: int | None = None,
        headerless: Headerless | None = None,
    ) -> None:
        self._path, self._channel = path, channel
        self._sound = sound = open_sound(path, None if path.suffix.lower() in AUDIO_SUFFIXES else headerless)
        self.rate: int = sound.samplerate
        self.seconds = 0.0
        if channel is not None and not 0 <= channel < sound.channels:
            raise InputError(f"has no channel {channel + 1}, only {sound.channels}", "choose another", path)
        check_segment(start, end, sound.frames / self.rate, path)
        self._first = round(start * self.rate)
        self._last: int = sound.frames if end is None else min(sound.frames, round(end * self.rate))

    def __iter__(self) -> Iterator[Floats]:
        with self._sound as sound:
            try:
                yield from self._wanted(sound)
            except soundfile.LibsndfileError as error:
                raise InputError(f"is truncated or damaged ({reason(error)})", COPY_AGAIN, self._path) from None

    def _wanted(self, sound: Sound) -> Iterator[Floats]:
        reached = self._first
        for position, block in self._blocks(sound):
            if len(part := block[max(0, self._first - position) : self._last - position]):
                reached += len(part)
                self.seconds = (reached - self._first) / self.rate
                yield self._mono(part)
            if position + len(block) >= self._last:
                return
        if reached < self._last and length_is_exact(sound, self._path):
            cause = f"is truncated: it ends before the {sound.frames / self.rate:.2f} s that its header promises"
            raise InputError(cause, COPY_AGAIN, self._path)

    def _blocks(self, sound: Sound) -> Iterator[_Block]:
        """Consecutive blocks, the first of which starts at or before the stretch."""
        whole = self._last - self._first == sound.frames
        if sound.format == "MP3" and not whole:
            return _reel.blocks(self._path, self._first)
        if whole and sound.subtype == "OPUS" and sound.frames < _SHORT_CLIP_SAMPLES:
            samples = decode_opus(read_bytes(self._path), self.rate, sound.frames)
            if samples is not None:
                return iter([(0, samples[:, None])])
        position = max(0, self._first - round(_OGG_LEAD_IN_SECONDS * self.rate) * (sound.format == "OGG"))
        if position:
            sound.seek(position)
        return _read_on(sound, position, self._last)

    def _mono(self, block: NDArray[np.int16] | Floats) -> Floats:
        if self._sound.subtype in ("FLOAT", "DOUBLE") and not (np.abs(block) < _LARGEST_FLOAT_SAMPLE).all():
            raise InputError("has samples that are NaN, infinite or absurdly large", COPY_AGAIN, self._path)
        first, *others = block.T if self._channel is None else [block[:, self._channel]]
        mixed: Floats = first.astype(np.float32)
        for other in others:
            mixed += other
        if (gain := (1 if block.dtype == np.int16 else _FULL_SCALE) / (1 + len(others))) != 1:
            mixed *= gain
        return mixed


def _read_on(sound: Sound, position: int, last: int) -> Iterator[_Block]:
    sample_type = "int16" if sound.subtype == "PCM_16" else "float32"
    while position < last:
        block = sound.read(min(last - position, _BLOCK_VALUES // sound.channels), sample_type, always_2d=True)
        if not len(block):
            return
        yield position, block
        position += len(block)


class _Reel(threading.local):
    """The MP3 file that this thread last cut a segment from, still open, with its latest blocks.

    Seeking in MP3 scans from the start and makes the decoder print complaints. Segments taken in order of time are
    instead all served by one pass.
    """

    def __init__(self) -> None:
        self._file: object = None
        self._latest: deque[_Block] = deque(maxlen=_REEL_BLOCKS)
        self._ahead: Iterator[_Block] = iter(())

    def blocks(self, path: Path, first: int) -> Iterator[_Block]:
        status = path.stat()
        file = (path.absolute(), status.st_size, status.st_mtime_ns)
        if file != self._file or not self._latest or first < self._latest[0][0]:
            sound = open_sound(path, None)
            self._file, self._ahead = file, _read_on(sound, 0, sound.frames)
            self._latest.clear()
        yield from list(self._latest)
        for block in self._ahead:
            self._latest.append(block)
            yield block


_reel = _Reel()


def read_audio(
    path: Path, start: float = 0.0, end: float | None = None, channel: int | None = None
) -> tuple[Floats, int]:
    """The samples from `start` to `end` seconds, and their rate. `channel` counts from 0; None mixes them all."""
    stream = AudioStream(path, start, end, channel)
    return np.concatenate([np.empty(0, np.float32), *stream]), stream.rate


def audio_info(path: Path) -> AudioInfo:
    with open_sound(path, None) as sound:
        if sound.frames < UNKNOWN_LENGTH:
            return AudioInfo(sound.samplerate, sound.channels, sound.frames / sound.samplerate)
        samples = sum(len(block) for block in AudioStream(path))
        return AudioInfo(sound.samplerate, sound.channels, samples / sound.samplerate)


def check_segment(start: float, end: float | None, length: float, path: Path) -> None:
    """Refuse a stretch that does not lie in a recording of this many seconds."""
    stop = length if end is None else end
    if not (0 <= start <= min(stop, length) and stop <= length + MAX_OVERSHOOT_SECONDS):
        cause = f"lasts {length:.2f} s, so it has no stretch from {start:.2f} to {stop:.2f} s"
        raise InputError(cause, "check the segment's times, which are in seconds", path)
