"""Audio as one channel on the 16-bit scale, whole or block by block."""

import threading
from collections import deque
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray

from asrport.arrays import Floats
from asrport.errors import InputError, log
from asrport.formats.audio.downmix import channel_signs, downmix
from asrport.formats.audio.media import SoundHeader, describe_media, media_blocks
from asrport.formats.audio.ogg_opus import decode_opus
from asrport.formats.audio.sound_file import (
    COPY_AGAIN,
    UNKNOWN_LENGTH,
    Headerless,
    Sound,
    file_version,
    open_sound,
    sndfile_error,
)
from asrport.formats.file_names import MEDIA_SUFFIXES
from asrport.formats.text import read_bytes

MAX_OVERSHOOT_SECONDS = 0.5
"""A segment may end this far past its recording, as in Kaldi."""

_BLOCK_VALUES = 1 << 19
_PLAYHEAD_BLOCKS = 12
_SHORT_CLIP_SAMPLES = 1 << 22
_OGG_LEAD_IN_SECONDS = 0.2  # the decoder needs some history after a jump
_HEADER_SLACK_SECONDS = 0.25  # a container's length may count what the encoder added
_FULL_SCALE = 32768
_LARGEST_FLOAT_SAMPLE = 1e6
_FAULTS = {0: "holds only timecode or steady noise, and is left out", -1: "has opposite polarity, and is inverted"}

_logged_faults: set[tuple[Path, int, int]] = set()

_Block = tuple[int, NDArray[np.int16] | Floats]
"""The position of a block's first sample, and the block with a column for each channel."""


@dataclass(frozen=True)
class AudioInfo:
    """A recording's sample rate in Hz, channel count and length."""

    rate: int
    channels: int
    seconds: float


class AudioStream:
    """A segment of a recording. Iterating reads it once, in mono blocks, and counts its `seconds`."""

    def __init__(
        self,
        path: Path,
        start: float = 0.0,
        end: float | None = None,
        channel: int | None = None,
        headerless: Headerless | None = None,
    ) -> None:
        self._path, self._channel, self._start, self._end = path, channel, start, end
        self._sound = open_sound(path, None if path.suffix.lower() in MEDIA_SUFFIXES else headerless)
        self._header = header = _header(self._sound, path)
        self.rate, self.channels, self.seconds = header.rate, header.channels, 0.0
        if channel is not None and not 0 <= channel < self.channels:
            raise InputError(f"has no channel {channel + 1}, only {self.channels}", "choose another", path)
        check_segment(start, end, UNKNOWN_LENGTH if header.seconds is None else header.seconds, path)
        self._first = round(start * self.rate)
        self._last: int = UNKNOWN_LENGTH if self._sound is None else self._sound.frames
        if end is not None:
            self._last = min(self._last, round(end * self.rate))

    def __iter__(self) -> Iterator[Floats]:
        signs = (1,) * self.channels
        if self._channel is not None:
            signs = tuple(int(channel == self._channel) for channel in range(self.channels))
        elif self.channels > 1:
            signs = _signs(*file_version(self._path)) or signs
        return (self._mono(block, signs) for block in self.by_channel())

    @property
    def is_float(self) -> bool:
        """Whether the file stores floating-point samples, which can pass full scale without clipping."""
        return self._header.is_float

    def by_channel(self) -> Iterator[NDArray[np.int16] | Floats]:
        """Yield blocks shaped (samples, channels): 16-bit integers, or floats from -1 to 1."""
        with nullcontext() if self._sound is None else self._sound:
            try:
                yield from self._segment_blocks()
            except soundfile.LibsndfileError as error:
                raise InputError(f"is truncated or damaged ({sndfile_error(error)})", COPY_AGAIN, self._path) from None

    def _segment_blocks(self) -> Iterator[NDArray[np.int16] | Floats]:
        reached = 0
        for position, block in self._blocks():
            reached = position + len(block)
            if len(part := block[max(0, self._first - position) : self._last - position]):
                self.seconds = (min(reached, self._last) - self._first) / self.rate
                yield part
            if reached >= self._last:
                return
        if self._first >= self._last:
            return
        promised = self._header.seconds
        if promised is not None and reached / self.rate < promised - _HEADER_SLACK_SECONDS * (self._sound is None):
            cause = f"is truncated: it ends before the {promised:.2f} s that its header promises"
            raise InputError(cause, COPY_AGAIN, self._path)
        check_segment(self._start, self._end, reached / self.rate, self._path)

    def _blocks(self) -> Iterator[_Block]:
        """Return consecutive blocks, the first of which starts at or before the segment."""
        sound = self._sound
        if sound is None:
            whole = not self._first and self._end is None
            return _from_the_start(self._path) if whole else _playhead.blocks(self._path, self._first)
        whole = self._last - self._first == sound.frames
        if not whole and not sound.can_seek():
            return _playhead.blocks(self._path, self._first)
        if whole and sound.subtype == "OPUS" and sound.frames < _SHORT_CLIP_SAMPLES:
            samples = decode_opus(read_bytes(self._path), self.rate, sound.frames)
            if samples is not None:
                return iter([(0, samples[:, None])])
        position = max(0, self._first - round(_OGG_LEAD_IN_SECONDS * self.rate) * (sound.format == "OGG"))
        if position:
            sound.seek(position)
        return _read_on(sound, position, self._last)

    def _mono(self, block: NDArray[np.int16] | Floats, signs: tuple[int, ...]) -> Floats:
        unbounded = self._sound is None or self.is_float
        if unbounded and not (np.abs(block) < _LARGEST_FLOAT_SAMPLE).all():
            raise InputError("has samples that are NaN, infinite or absurdly large", COPY_AGAIN, self._path)
        return downmix(block, signs, 1 if block.dtype == np.int16 else _FULL_SCALE)


@lru_cache(maxsize=4096)
def _signs(path: Path, _version: object) -> tuple[int, ...]:
    """Return the `channel_signs` of a whole recording, so that all its segments are mixed alike."""

    def readable() -> Iterator[NDArray[np.int16] | Floats]:
        with suppress(InputError):  # it is reported for the segments that reach the damage
            yield from stream.by_channel()

    stream = AudioStream(path)
    signs = channel_signs(readable(), stream.rate)
    for channel, sign in enumerate(signs, 1):
        if sign != 1 and (fault := (path.parent, channel, sign)) not in _logged_faults:
            _logged_faults.add(fault)
            log.info("%s: channel %d %s, as in any such file in its folder", path, channel, _FAULTS[sign])
    return signs


def _header(sound: Sound | None, path: Path) -> SoundHeader:
    if sound is None:
        return _described(*file_version(path))
    seconds = sound.frames / sound.samplerate if sound.frames < UNKNOWN_LENGTH else None
    return SoundHeader(sound.samplerate, sound.channels, seconds, sound.subtype in ("FLOAT", "DOUBLE"))


@lru_cache(maxsize=4096)
def _described(path: Path, _version: object) -> SoundHeader:
    return describe_media(path)


def _from_the_start(path: Path) -> Iterator[_Block]:
    if (sound := open_sound(path, None)) is not None:
        with sound:
            yield from _read_on(sound, 0, sound.frames)
        return
    position = 0
    for block in media_blocks(path, _header(None, path), _BLOCK_VALUES):
        yield position, block
        position += len(block)


def _read_on(sound: Sound, position: int, last: int) -> Iterator[_Block]:
    while position < last:
        block = sound.block(min(last - position, _BLOCK_VALUES // sound.channels))
        if not len(block):
            return
        yield position, block
        position += len(block)


class _Playhead(threading.local):
    """The video or MP3 file that this thread last cut a segment from, still open, with its latest blocks.

    Seeking in these is slow or inexact. Segments taken in order of time are instead all served by one pass.
    """

    def __init__(self) -> None:
        self._file: object = None
        self._latest: deque[_Block] = deque(maxlen=_PLAYHEAD_BLOCKS)
        self._ahead: Iterator[_Block] = iter(())

    def blocks(self, path: Path, first: int) -> Iterator[_Block]:
        file = file_version(path.absolute())
        if file != self._file or not self._latest or first < self._latest[0][0]:
            self._file, self._ahead = file, _from_the_start(path)
            self._latest.clear()
        yield from list(self._latest)
        for block in self._ahead:
            self._latest.append(block)
            yield block


_playhead = _Playhead()


def read_audio(
    path: Path, start: float = 0.0, end: float | None = None, channel: int | None = None
) -> tuple[Floats, int]:
    """Return mono samples on the 16-bit scale, from `start` to `end` seconds, and their rate.

    `channel` counts from 0; None mixes them, as `channel_signs` chooses.
    """
    stream = AudioStream(path, start, end, channel)
    return np.concatenate([np.empty(0, np.float32), *stream]), stream.rate


def audio_info(path: Path) -> AudioInfo:
    """Return a recording's rate, channels and length. A file whose header gives no length is decoded to find it."""
    sound = open_sound(path, None)
    with nullcontext() if sound is None else sound:
        header = _header(sound, path)
    seconds = _counted_seconds(*file_version(path)) if header.seconds is None else header.seconds
    return AudioInfo(header.rate, header.channels, seconds)


@lru_cache(maxsize=4096)
def _counted_seconds(path: Path, _version: object) -> float:
    stream = AudioStream(path)
    return sum(len(block) for block in stream.by_channel()) / stream.rate


def check_segment(start: float, end: float | None, length: float, path: Path) -> None:
    """Refuse a segment that does not lie within a recording of `length` seconds."""
    stop = length if end is None else end
    if not (0 <= start <= min(stop, length) and stop <= length + MAX_OVERSHOOT_SECONDS):
        cause = f"lasts {length:.2f} s, so it has no stretch from {start:.2f} to {stop:.2f} s"
        raise InputError(cause, "check the segment's times, which are in seconds", path)
