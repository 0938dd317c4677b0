"""Opening an audio file with libsndfile, and naming what is wrong with one that cannot be trusted."""

import os
import re
import stat
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray

from asrport.arrays import Floats
from asrport.errors import InputError, log
from asrport.formats.audio import sphere
from asrport.formats.audio.headers import missing_bytes, needs_ffmpeg, starts_as_mp3, with_true_size
from asrport.formats.audio.plain_wav import PlainWav
from asrport.formats.htk.parameters import holds_parameters

MIN_RATE, MAX_RATE = 1000, 768_000
UNKNOWN_LENGTH = 1 << 62

_SHORT_CHUNK = re.compile(r"^ *(?:data|SSND|Data Size) *: (\d+) \(should be (\d+)\)", re.MULTILINE)
_STREAMED_SIZE = 0x7F000000  # a program that writes to a pipe leaves at least this in the header
_LARGEST_OGG_PAGE, _LAST_OGG_PAGE = 65_307, 4
_LITTLE_SECONDS, _LITTLE_SHARE = 0.25, 0.05
_TRUNCATED = "is truncated: it ends before its header says it should"
COPY_AGAIN = "copy or export the file again"


@dataclass(frozen=True)
class Headerless:
    """How to read a file of bare 16-bit samples."""

    rate: int
    big_endian: bool


class _Sndfile(soundfile.SoundFile):  # type: ignore[misc]
    def seekable(self) -> bool:
        """Return False, or soundfile seeks after every read, which disturbs lossy decoders. `seek` still works."""
        return False

    def can_seek(self) -> bool:
        """Return whether to seek. GSM and its like cannot; MP3 scans from the start, and its decoder complains."""
        return bool(super().seekable()) and self.format != "MP3"

    def block(self, limit: int) -> NDArray[np.int16] | Floats:
        """Read the next block of at most `limit` samples, shaped (samples, channels)."""
        sample_type = "int16" if self.subtype == "PCM_16" else "float32"
        block: NDArray[np.int16] | Floats = self.read(limit, sample_type, always_2d=True)
        return block


Sound = _Sndfile | PlainWav


def open_sound(path: Path, headerless: Headerless | None) -> Sound | None:
    """Open and check an audio file. Return None if libsndfile cannot read all of it, which leaves it to FFmpeg."""
    start, size = _peek(path)
    if start.startswith(sphere.MAGIC):
        sphere.check_sphere(start, size, path)
    try:
        if headerless:
            endian = "BIG" if headerless.big_endian else "LITTLE"
            return _Sndfile(_name(path), "r", headerless.rate, 1, "PCM_16", endian, "RAW")
        if path.suffix.lower() in (".raw", ".pcm"):
            raise InputError("has no header", "set SOURCEFORMAT = NOHEAD and SOURCERATE, or convert it to WAV", path)
        if plain := PlainWav.of(path, start, size):
            check_rate(plain.samplerate, path)
            return plain
        if (missing := missing_bytes(start, size)) > _LITTLE_SHARE * size:
            raise InputError(_TRUNCATED, COPY_AGAIN, path)
        if missing:
            log.warning("%s ends %d bytes before its header says it should; what is there is read", path, missing)
        if _is_for_ffmpeg(*file_version(path)):
            return None
        sound = _Sndfile(with_true_size(path) or _name(path))
    except soundfile.LibsndfileError:
        if holds_parameters(path):
            raise InputError("holds features, not audio", "give the recording instead", path) from None
        return None
    check_rate(sound.samplerate, path)
    if _is_truncated(sound, path, size):
        raise InputError(_TRUNCATED, COPY_AGAIN, path)
    if sound.subtype.startswith("MPEG") and not starts_as_mp3(path):  # as inside a WAV file; its length is a guess
        return None
    return sound


def check_rate(rate: int, path: Path) -> None:
    """Refuse a sample rate outside `MIN_RATE` to `MAX_RATE` Hz."""
    if not MIN_RATE <= rate <= MAX_RATE:
        raise InputError(f"claims {rate} samples a second, not {MIN_RATE} to {MAX_RATE}", COPY_AGAIN, path)


def file_version(path: Path) -> tuple[Path, tuple[int, int, int]]:
    """Return a cache key that changes when the file does: its path, and its inode, size and modification time."""
    status = path.stat()
    return path, (status.st_ino, status.st_size, status.st_mtime_ns)


@lru_cache(maxsize=64)
def _is_for_ffmpeg(path: Path, _version: object) -> bool:
    return needs_ffmpeg(path)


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
            raise InputError("is empty", COPY_AGAIN, path)
        with path.open("rb", buffering=0) as stream:
            return stream.read(8192), status.st_size
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})", "check the path", path) from None


def _ends_inside_a_page(path: Path, size: int) -> bool:
    with path.open("rb") as stream:
        stream.seek(max(0, size - _LARGEST_OGG_PAGE))
        page = stream.read().rpartition(b"OggS\0")[2]
    table = 22  # after the mark: the rest of the header, whose last byte counts the segment sizes that follow
    if len(page) < table or len(page) < table + page[table - 1] + sum(page[table:][: page[table - 1]]):
        return True
    if not page[0] & _LAST_OGG_PAGE:
        log.warning("%s ends without its closing mark, so it may be cut short; what is there is read", path)
    return False


def _is_truncated(sound: _Sndfile, path: Path, size: int) -> bool:
    """Whether more than a little is missing. libsndfile reads what there is, and says so only in its log."""
    if sound.format == "OGG":
        return _ends_inside_a_page(path, size)
    chunk = _SHORT_CHUNK.search(sound.extra_info)
    if chunk is None or not int(chunk[2]) + 256 < int(chunk[1]) < _STREAMED_SIZE:  # some count the header as data
        return False
    seconds = sound.frames / sound.samplerate
    missing = seconds * (int(chunk[1]) / max(1, int(chunk[2])) - 1)
    if not seconds or missing > max(_LITTLE_SECONDS, _LITTLE_SHARE * seconds):
        return True
    log.warning("%s ends %.0f ms before its header says it should; what is there is read", path, 1000 * missing)
    return False


def sndfile_error(error: soundfile.LibsndfileError) -> str:
    """Return libsndfile's message, trimmed to fit inside one of ours."""
    return str(error.error_string).removeprefix("Error : ").rstrip(".")
