"""Audio files, read by libsndfile as one channel on the 16-bit scale, whole or block by block."""

import os
import re
import stat
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

from asrport.arrays import Floats
from asrport.errors import InputError
from asrport.formats import sphere

AUDIO_SUFFIXES = frozenset(
    {".wav", ".wave", ".flac", ".ogg", ".oga", ".opus", ".mp3", ".sph", ".nist", ".wv1", ".wv2"}
    | {".aif", ".aiff", ".aifc", ".au", ".caf", ".w64", ".rf64"}
)
MIN_RATE, MAX_RATE = 1000, 768_000
MAX_OVERSHOOT_SECONDS = 0.5
"""A segment may end this far past its recording, as in Kaldi."""

_BLOCK_VALUES = 1 << 20
_FULL_SCALE = 32768
_LARGEST_FLOAT_SAMPLE = 1e6
_UNKNOWN_LENGTH = 1 << 62
_LEAD_IN_SECONDS = {"MP3": 0.5, "OGG": 0.2}  # a lossy decoder needs some history after a jump
_SHORT_CHUNK = re.compile(r"^ *(?:data|SSND|Data Size) *: (\d+) \(should be (\d+)\)", re.MULTILINE)
_STREAMED_SIZE = 0x7F000000  # a program that writes to a pipe leaves at least this in the header
_OTHER_FORMATS = {
    b"ftyp": "an MP4 or M4A file",
    b"\x1aE\xdf\xa3": "a WebM or Matroska file",
    b"0&\xb2u": "a Windows Media file",
    b"#!AMR": "an AMR file",
}
_CONVERT = "convert it to WAV or FLAC, for example with `ffmpeg -i IN OUT.wav`"
_COPY_AGAIN = "copy or export the file again"


@dataclass(frozen=True)
class AudioInfo:
    rate: int
    channels: int
    seconds: float


@dataclass(frozen=True)
class Headerless:
    """How to read a file of bare 16-bit samples."""

    rate: int
    big_endian: bool


class _Sound(soundfile.SoundFile):  # type: ignore[misc]
    def seekable(self) -> bool:
        """Otherwise soundfile seeks after every read, which disturbs lossy decoders. `seek` still works."""
        return False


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
        self._sound = _open(path, headerless)
        self.rate: int = self._sound.samplerate
        self.seconds = 0.0
        length = self._sound.frames / self.rate
        if channel is not None and not 0 <= channel < self._sound.channels:
            raise InputError(f"has no channel {channel + 1}, only {self._sound.channels}", "choose another", path)
        check_segment(start, end, length, path)
        self._first = round(start * self.rate)
        self._last = self._sound.frames if end is None else min(self._sound.frames, round(end * self.rate))

    def __iter__(self) -> Iterator[Floats]:
        with self._sound as sound:
            try:
                yield from self._blocks(sound)
            except soundfile.LibsndfileError as error:
                raise InputError(f"is truncated or damaged ({_reason(error)})", _COPY_AGAIN, self._path) from None

    def _blocks(self, sound: _Sound) -> Iterator[Floats]:
        position = max(0, self._first - round(_LEAD_IN_SECONDS.get(sound.format, 0) * self.rate))
        if position:
            sound.seek(position)
        while position < self._last:
            block = self._read(sound, min(self._last - position, _BLOCK_VALUES // sound.channels))
            if not len(block):
                if _length_is_exact(sound, self._path):
                    cause = f"is truncated: it ends at {position / self.rate:.2f} s of {sound.frames / self.rate:.2f}"
                    raise InputError(cause, _COPY_AGAIN, self._path)
                return
            wanted = block[max(0, self._first - position) :]
            position += len(block)
            self.seconds = max(0, position - self._first) / self.rate
            yield wanted

    def _read(self, sound: _Sound, count: int) -> Floats:
        subtype = sound.subtype
        block = sound.read(count, "int16" if subtype == "PCM_16" else "float32", always_2d=True)
        if subtype in ("FLOAT", "DOUBLE") and not (np.abs(block) < _LARGEST_FLOAT_SAMPLE).all():
            raise InputError("has samples that are NaN, infinite or absurdly large", _COPY_AGAIN, self._path)
        first, *others = block.T if self._channel is None else [block[:, self._channel]]
        mixed: Floats = np.ascontiguousarray(first, np.float32)
        for other in others:
            mixed += other
        if (gain := (1 if subtype == "PCM_16" else _FULL_SCALE) / (1 + len(others))) != 1:
            mixed *= gain
        return mixed


def read_audio(
    path: Path, start: float = 0.0, end: float | None = None, channel: int | None = None
) -> tuple[Floats, int]:
    """The samples from `start` to `end` seconds, and their rate. `channel` counts from 0; None mixes them all."""
    stream = AudioStream(path, start, end, channel)
    return np.concatenate([np.empty(0, np.float32), *stream]), stream.rate


def audio_info(path: Path) -> AudioInfo:
    with _open(path, None) as sound:
        if sound.frames < _UNKNOWN_LENGTH:
            return AudioInfo(sound.samplerate, sound.channels, sound.frames / sound.samplerate)
        samples = sum(len(block) for block in AudioStream(path))
        return AudioInfo(sound.samplerate, sound.channels, samples / sound.samplerate)


def check_segment(start: float, end: float | None, length: float, path: Path) -> None:
    """Refuse a stretch that does not lie in a recording of this many seconds."""
    stop = length if end is None else end
    if not (0 <= start <= min(stop, length) and stop <= length + MAX_OVERSHOOT_SECONDS):
        cause = f"lasts {length:.2f} s, so it has no stretch from {start:.2f} to {stop:.2f} s"
        raise InputError(cause, "check the segment's times, which are in seconds", path)


def _open(path: Path, headerless: Headerless | None) -> _Sound:
    start, size = _peek(path)
    if start.startswith(sphere.MAGIC):
        sphere.check_sphere(start, size, path)
    try:
        if headerless and path.suffix.lower() not in AUDIO_SUFFIXES:
            endian = "BIG" if headerless.big_endian else "LITTLE"
            return _Sound(_name(path), "r", headerless.rate, 1, "PCM_16", endian, "RAW")
        if path.suffix.lower() in (".raw", ".pcm"):
            raise InputError("has no header", "set SOURCEFORMAT = NOHEAD and SOURCERATE, or convert it to WAV", path)
        sound = _Sound(_name(path))
    except soundfile.LibsndfileError as error:
        if other := next((name for mark, name in _OTHER_FORMATS.items() if mark in start[:8]), None):
            raise InputError(f"is {other}, which cannot be read", _CONVERT, path) from None
        raise InputError(f"is damaged or is not audio ({_reason(error)})", _CONVERT, path) from None
    if not MIN_RATE <= sound.samplerate <= MAX_RATE:
        raise InputError(f"claims {sound.samplerate} samples a second, not {MIN_RATE} to {MAX_RATE}", _COPY_AGAIN, path)
    if _is_truncated(sound):
        raise InputError("is truncated: it ends before its header says it should", _COPY_AGAIN, path)
    return sound


def _name(path: Path) -> str | bytes:
    """Bytes carry a name that is not valid Unicode, but Windows wants text."""
    return str(path) if os.name == "nt" else os.fsencode(path)


def _peek(path: Path) -> tuple[bytes, int]:
    """The first bytes and the size."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError("is not an ordinary file", "give the path of an audio file", path)
        if not status.st_size:
            raise InputError("is empty", _COPY_AGAIN, path)
        with path.open("rb", buffering=0) as stream:
            return stream.read(8192), status.st_size
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})", "check the path", path) from None


def _is_truncated(sound: _Sound) -> bool:
    """libsndfile reads what there is of a file that was cut short, and says so only in its log."""
    if sound.format == "OGG":
        return bool(sound.frames >= _UNKNOWN_LENGTH)
    chunk = _SHORT_CHUNK.search(sound.extra_info)
    # Some programs count the header as data.
    return chunk is not None and int(chunk[2]) + 256 < int(chunk[1]) < _STREAMED_SIZE


def _length_is_exact(sound: _Sound, path: Path) -> bool:
    """The length of an MP3 file is an estimate, unless its first frame gives it."""
    if sound.format == "MP3":
        return re.search(b"\0(Xing|Info)\0", _peek(path)[0]) is not None
    return bool(sound.frames < _UNKNOWN_LENGTH)


def _reason(error: soundfile.LibsndfileError) -> str:
    return str(error.error_string).removeprefix("Error : ").rstrip(".")
