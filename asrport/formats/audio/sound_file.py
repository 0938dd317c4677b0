"""Opening an audio file with libsndfile, and naming what is wrong with one that cannot be trusted."""

import os
import re
import stat
from dataclasses import dataclass
from pathlib import Path

import soundfile

from asrport.errors import InputError
from asrport.formats.audio import sphere
from asrport.formats.htk.parameters import holds_parameters

MIN_RATE, MAX_RATE = 1000, 768_000
UNKNOWN_LENGTH = 1 << 62

_SHORT_CHUNK = re.compile(r"^ *(?:data|SSND|Data Size) *: (\d+) \(should be (\d+)\)", re.MULTILINE)
_STREAMED_SIZE = 0x7F000000  # a program that writes to a pipe leaves at least this in the header
_LARGEST_OGG_PAGE = 65_307
_OTHER_FORMATS = {
    b"ftyp": "an MP4 or M4A file",
    b"\x1aE\xdf\xa3": "a WebM or Matroska file",
    b"0&\xb2u": "a Windows Media file",
    b"#!AMR": "an AMR file",
}
_CONVERT = "convert it to WAV or FLAC, for example with `ffmpeg -i IN OUT.wav`"
COPY_AGAIN = "copy or export the file again"


@dataclass(frozen=True)
class Headerless:
    """How to read a file of bare 16-bit samples."""

    rate: int
    big_endian: bool


class Sound(soundfile.SoundFile):  # type: ignore[misc]
    def seekable(self) -> bool:
        """Otherwise soundfile seeks after every read, which disturbs lossy decoders. `seek` still works."""
        return False


def open_sound(path: Path, headerless: Headerless | None) -> Sound:
    start, size = _peek(path)
    if start.startswith(sphere.MAGIC):
        sphere.check_sphere(start, size, path)
    try:
        if headerless:
            endian = "BIG" if headerless.big_endian else "LITTLE"
            return Sound(_name(path), "r", headerless.rate, 1, "PCM_16", endian, "RAW")
        if path.suffix.lower() in (".raw", ".pcm"):
            raise InputError("has no header", "set SOURCEFORMAT = NOHEAD and SOURCERATE, or convert it to WAV", path)
        sound = Sound(_name(path))
    except soundfile.LibsndfileError as error:
        if other := next((name for mark, name in _OTHER_FORMATS.items() if mark in start[:8]), None):
            raise InputError(f"is {other}, which cannot be read", _CONVERT, path) from None
        if holds_parameters(path):
            raise InputError("holds features, not audio", "give the recording instead", path) from None
        raise InputError(f"is damaged or is not audio ({reason(error)})", _CONVERT, path) from None
    if not MIN_RATE <= sound.samplerate <= MAX_RATE:
        raise InputError(f"claims {sound.samplerate} samples a second, not {MIN_RATE} to {MAX_RATE}", COPY_AGAIN, path)
    if _is_truncated(sound, path, size):
        raise InputError("is truncated: it ends before its header says it should", COPY_AGAIN, path)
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
    return len(page) < table or len(page) < table + page[table - 1] + sum(page[table:][: page[table - 1]])


def _is_truncated(sound: Sound, path: Path, size: int) -> bool:
    """libsndfile reads what there is of a file that was cut short, and says so only in its log."""
    if sound.format == "OGG":
        return _ends_inside_a_page(path, size)
    chunk = _SHORT_CHUNK.search(sound.extra_info)
    # Some programs count the header as data.
    return chunk is not None and int(chunk[2]) + 256 < int(chunk[1]) < _STREAMED_SIZE


def length_is_exact(sound: Sound, path: Path) -> bool:
    """The length of an MP3 file is an estimate, unless its first frame gives it."""
    if sound.format == "MP3":
        return re.search(b"\0(Xing|Info)\0", _peek(path)[0]) is not None
    return bool(sound.frames < UNKNOWN_LENGTH)


def reason(error: soundfile.LibsndfileError) -> str:
    return str(error.error_string).removeprefix("Error : ").rstrip(".")
