"""Finding the files that hold more sound than their header says, or that libsndfile would take for something else."""

import mmap
import re
from pathlib import Path

_CONTAINER = re.compile(rb"(?s)....(?:ftyp|moov|mdat|wide|free)|\x1aE\xdf\xa3|0&\xb2u|RIFF....AVI |#!AMR|\0\0\x01\xba")
_CHUNK_NAME = re.compile(rb"(?!RIFF)[A-Za-z_][A-Za-z0-9_ ]{3}")
_TAGS = (b"ID3", b"TAG", b"APETAGEX")
_FIRST_OGG_PAGE = b"OggS\0\x02"
_SPARE_BYTES = 256
_MP3_FRAME = re.compile(rb"\xff[\xe0-\xff]")


def needs_ffmpeg(path: Path) -> bool:
    """Whether libsndfile would miss some or all of the sound. The file is not empty."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        start = data[:12]
        if start.startswith(b"RIFF") and start.endswith(b"WAVE"):
            return _wav_goes_on(data)
        if start.startswith(b"OggS"):
            return data.find(_FIRST_OGG_PAGE, 1) > 0  # streams that were joined, or a video
        if start.startswith(b"ID3") or _MP3_FRAME.match(start):
            return _mp3_goes_on(data)
        return _CONTAINER.match(start) is not None


def _wav_goes_on(data: mmap.mmap) -> bool:
    """A recorder that was interrupted leaves a size that is 0 or stale: sound follows where a chunk should."""
    position, name = 12, b""
    while name != b"data":
        if position + 8 > len(data):
            return False
        name, size = data[position : position + 4], int.from_bytes(data[position + 4 : position + 8], "little")
        position += 8 + size + size % 2
    if len(data) - position <= _SPARE_BYTES or data[position : position + 8].startswith(_TAGS):
        return False
    return not any(_is_chunk(data, start) for start in (position, position - size % 2))


def _is_chunk(data: mmap.mmap, start: int) -> bool:
    size = int.from_bytes(data[start + 4 : start + 8], "little")
    return _CHUNK_NAME.match(data[start : start + 4]) is not None and start + size <= len(data)


def _mp3_goes_on(data: mmap.mmap) -> bool:
    """Only a Xing header gives the length, and only that of the first of files that were joined."""
    start = 0
    while data[start : start + 3] == b"ID3" and start + 10 <= len(data):
        start += 10 + sum((byte & 0x7F) << 7 * (3 - place) for place, byte in enumerate(data[start + 6 : start + 10]))
    if data[start : start + 4] == b"fLaC":
        return False
    frame = data[start : start + 2048]
    header = re.search(rb"(?s)\0(?:Xing|Info)\0\0\0(.)....(....)", frame)
    if header is None or header[1][0] & 3 != 3:
        return True
    end = start + int.from_bytes(header[2], "big")
    return len(data) - end > _SPARE_BYTES
