"""Finding the files whose header misstates their length, or that libsndfile would take for something else."""

import mmap
import re
from pathlib import Path
from typing import Any, Literal

from asrport.errors import InputError

_CONTAINER = re.compile(rb"(?s)....(?:ftyp|moov|mdat|wide|free)|\x1aE\xdf\xa3|0&\xb2u|RIFF....AVI |#!AMR|\0\0\x01\xba")
_CHUNK_NAME = re.compile(rb"(?!RIFF|FORM)[A-Za-z_(][A-Za-z0-9_ )]{3}")
_TAGS = (b"ID3", b"TAG", b"APETAGEX")
_FIRST_OGG_PAGE = b"OggS\0\x02"
_FLAC_HEADERS = (b"fLaC\0\0\0\x22", b"fLaC\x80\0\0\x22")
_ASF_FILE_PROPERTIES = bytes.fromhex("a1dcab8c47a9cf118ee400c00c205365")
_SPARE_BYTES = 256
_MP3_FRAME = re.compile(rb"\0*+(?=\xff[\xe0-\xff])")
_XING = re.compile(rb"(?s)\0(?:Xing|Info)\0\0\0(.)....(....)")


def needs_ffmpeg(path: Path) -> bool:
    """Return whether libsndfile would miss some or all of the sound."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        start = _after_tags(data)
        mark, kind = data[start : start + 4], data[start + 8 : start + 12]
        if kind == b"WAVE" and mark in (b"RIFF", b"RF64"):
            long_size = int.from_bytes(data[start + 28 : start + 36], "little") if mark == b"RF64" else None
            return _stale_size(data, start, b"data", "little", long_size) is not None
        if mark == b"OggS":
            return data.find(_FIRST_OGG_PAGE, start + 1) > 0  # streams that were joined, or a video
        if mark == b"fLaC":
            return any(data.find(header, start + 1) > 0 for header in _FLAC_HEADERS)
        if frame := _MP3_FRAME.match(data[start : start + (1 << 16)]):
            return not _has_true_length(data, start + frame.end())
        return _CONTAINER.match(data[:12]) is not None


def missing_bytes(start: bytes, size: int) -> int:
    """Return how much shorter a file is than its header says, given its first few kilobytes and its size.

    This is for the containers in which neither libsndfile nor FFmpeg notices: AVI, RF64, Wave64, ASF (WMA) and CAF.
    """

    def field(place: int, width: int, order: Literal["little", "big"] = "little") -> int:
        value = int.from_bytes(start[place : place + width], order, signed=width == 8)
        return 0 if value in (0xFFFFFFFF, (1 << 63) - 1) else value  # the writer could not go back to set it

    mark, declared = start[:4], 0
    if start[8:12] == b"AVI ":
        declared = 8 + field(4, 4)
    elif mark in (b"RF64", b"BW64"):
        declared = 8 + field(20, 8)
    elif mark == b"riff":
        declared = field(16, 8)
    elif mark == b"0&\xb2u" and (place := start.find(_ASF_FILE_PROPERTIES)) > 0:
        is_broadcast = field(place + 88, 1) & 1
        declared = 0 if is_broadcast else field(place + 40, 8)
    elif mark == b"caff":
        declared = 8
        while declared + 12 <= len(start) and (chunk := field(declared + 4, 8, "big")) > 0:
            declared += 12 + chunk
    return declared - size if declared - size > _SPARE_BYTES else 0


class _Copy(mmap.mmap):
    def seek(self, offset: int, whence: int = 0, /) -> Any:
        """As in a file, it is no error to go past the end."""
        return super().seek(max(0, min(offset + (0, self.tell(), len(self))[whence], len(self))))


def with_true_size(path: Path) -> mmap.mmap | None:
    """Return a corrected in-memory copy of an AIFF or AU file whose size field is 0 or stale, or else None.

    FFmpeg is no way round this, as it would believe AIFF's size too.
    """
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        start = _after_tags(data)
        if data[start : start + 4] == b"FORM" and (field := _stale_size(data, start, b"SSND", "big")):
            size = len(data) - field - 4
        elif data[start : start + 4] == b".snd":
            field, size = start + 8, len(data) - start - int.from_bytes(data[start + 4 : start + 8], "big")
            if size - int.from_bytes(data[field : field + 4], "big") <= _SPARE_BYTES:
                return None
        else:
            return None
        copy = _Copy(file.fileno(), 0, access=mmap.ACCESS_COPY)
    if size >> 32:
        raise InputError("holds more sound than its header can say", "import it as raw data, and save it again", path)
    copy[field : field + 4] = size.to_bytes(4, "big")
    return copy


def starts_as_mp3(path: Path) -> bool:
    """Return whether an MP3 frame comes first, after any ID3 tags and zero padding."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        start = _after_tags(data)
        return _MP3_FRAME.match(data[start : start + (1 << 16)]) is not None


def _after_tags(data: mmap.mmap) -> int:
    start = 0
    while data[start : start + 3] == b"ID3" and start + 10 <= len(data):
        start += 10 + sum((byte & 0x7F) << 7 * (3 - place) for place, byte in enumerate(data[start + 6 : start + 10]))
    return start


def _stale_size(
    data: mmap.mmap, start: int, sound_id: bytes, order: Literal["little", "big"], long_size: int | None = None
) -> int | None:
    """Return the offset of the sound chunk's size field if it is 0 or stale, or else None.

    An interrupted recorder leaves it so, and sound then follows where the next chunk should.
    """

    def chunk(place: int) -> tuple[bytes, int]:
        return data[place : place + 4], int.from_bytes(data[place + 4 : place + 8], order)

    position, name, size = start + 12, b"", 0
    while name != sound_id:
        if position + 8 > len(data):
            return None
        field, (name, size) = position + 4, chunk(position)
        size = long_size if name == sound_id and long_size is not None else size
        position += 8 + size + size % 2
    if len(data) - position <= _SPARE_BYTES or data[position : position + 8].startswith(_TAGS):
        return None
    following = map(chunk, (position, position - size % 2))
    return None if any(_CHUNK_NAME.match(name) and position + size <= len(data) for name, size in following) else field


def _has_true_length(data: mmap.mmap, start: int) -> bool:
    """Whether a Xing header, the only record of an MP3's length, covers the whole file. In joined files it does not."""
    header = _XING.search(data[start : start + 64])
    if header is None or header[1][0] & 3 != 3:
        return False
    return len(data) - start - int.from_bytes(header[2], "big") <= _SPARE_BYTES
