"""The feature cache: frames on disk, so that memory does not grow with the corpus and a second run reuses them.

A shard holds the frames of many utterances, then an index, then a footer. It is written whole and never changed.
A reader keeps a few small windows mapped. Checksums cover the index and each utterance.
"""

import hashlib
import math
import mmap
import os
import re
import struct
import time
import zlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from asrport.arrays import Floats
from asrport.errors import InputError, log
from asrport.formats.output import write_bytes

DEFAULT_GIGABYTES = 10.0
IN_USE_SECONDS = 3600
"""A shard that was read this recently may serve a running process, and is never evicted."""

_WINDOW = 1 << 20
_MAGIC = b"asrport frames 1"
_FOOTER = struct.Struct("<16sII")  # magic, number of entries, checksum of the index
_ENTRY = struct.Struct("<16sQIIId?")  # key, and then the fields of CachedFrames
_GROUP_NAME = re.compile(r"[0-9a-f]{32}")
_SHARD_NAME = re.compile(r"\.?[0-9a-f]{32}\.frames(\..*partial)?")


@dataclass(frozen=True, eq=False)
class ComputedFrames:
    """An utterance's frames in memory, and its duration. `centred` means that their source had applied CMN."""

    frames: Floats
    seconds: float
    centred: bool

    def read(self) -> Floats:
        """Return a copy of the frames."""
        return self.frames.copy()

    def part(self, frames: Floats, first: int, last: int, seconds: float) -> "ComputedFrames":
        """Return the entry for `frames[first:last]`, where `frames` is what `read` returned."""
        return replace(self, frames=frames[first:last], seconds=seconds)


@dataclass(frozen=True, slots=True)
class CachedFrames:
    """The location of an utterance's frames in a shard: `count` by `width` float32 values, from byte `offset`."""

    shard: Path
    offset: int
    count: int
    width: int
    checksum: int
    seconds: float
    centred: bool

    def part(self, frames: Floats, first: int, last: int, seconds: float) -> "CachedFrames":
        """Return the entry for `frames[first:last]`, where `frames` is what `read` returned."""
        offset, checksum = self.offset + frames[:first].nbytes, zlib.crc32(frames[first:last].data)
        return replace(self, offset=offset, count=last - first, checksum=checksum, seconds=seconds)

    def read(self) -> Floats | None:
        """Return a copy of the frames, or None if the shard is gone or damaged."""
        lead, values = self.offset % _WINDOW, self.count * self.width
        start, windows = self.offset - lead, math.ceil((lead + 4 * values) / _WINDOW)
        try:
            status = self.shard.stat()  # each time, so that no mapping outlives its file or reaches past its end
            mapped = _recently_mapped if windows <= 2 else _mapped
            view = mapped(self.shard, status.st_ino, start, min(start + windows * _WINDOW, status.st_size))
            frames = np.frombuffer(view, "<f4", values, lead).astype(np.float32)
        except (OSError, ValueError):
            return None
        if time.time() - status.st_mtime > IN_USE_SECONDS / 10:
            with suppress(OSError):
                os.utime(self.shard)
        return frames.reshape(self.count, self.width) if zlib.crc32(frames.data) == self.checksum else None


def _mapped(shard: Path, inode: int, start: int, end: int) -> mmap.mmap:
    """Map a byte range. `inode` is only a key for the LRU cache, to tell a shard from one rewritten under its name."""
    if end <= start:
        raise ValueError("the shard is truncated")
    with shard.open("rb", buffering=0) as file:
        return mmap.mmap(file.fileno(), end - start, access=mmap.ACCESS_READ, offset=start)


_recently_mapped = lru_cache(maxsize=16)(_mapped)  # unmapping interrupts every other thread


def fingerprint(*parts: object) -> bytes:
    """Return a 16-byte hash of the arguments' reprs, for use as a cache key."""
    return hashlib.blake2b(ascii(parts).encode(), digest_size=16).digest()


def read_group(root: Path, group: bytes) -> dict[bytes, list[CachedFrames]]:
    """Return every cached copy in a group's shards, by key.

    A group is a subfolder of the cache. Groups keep a small job from reading the whole cache's index.
    """
    copies: dict[bytes, list[CachedFrames]] = {}
    for shard in (path for path in _listing(root / group.hex()) if path.suffix == ".frames"):
        with suppress(OSError, struct.error):  # a damaged shard is never read again, so in time it is evicted
            for key, stored in _entries(shard, _read_index(shard)).items():
                copies.setdefault(key, []).append(stored)
    return copies


def _listing(folder: Path) -> list[Path]:
    """List a folder, or return [] if it is gone: another run may evict it at any moment."""
    with suppress(OSError):
        return sorted(folder.iterdir())
    return []


def _read_index(shard: Path) -> bytes:
    with shard.open("rb") as file:
        file.seek(-_FOOTER.size, os.SEEK_END)
        magic, count, checksum = _FOOTER.unpack(file.read())
        file.seek(-_FOOTER.size - count * _ENTRY.size, os.SEEK_END)
        index = file.read(count * _ENTRY.size)
    if magic != _MAGIC or zlib.crc32(index) != checksum:
        raise OSError("damaged index")
    return index


def _entries(shard: Path, index: bytes) -> dict[bytes, CachedFrames]:
    return {key: CachedFrames(shard, *fields) for key, *fields in _ENTRY.iter_unpack(index)}


def write_shard(root: Path, group: bytes, utterances: Mapping[bytes, ComputedFrames]) -> dict[bytes, CachedFrames]:
    """Write frames to a new shard and return their entries, by key.

    On a full disk the entries are still returned, and reading them gives None.
    """
    parts, index, offset = [], b"", 0
    for key, computed in utterances.items():
        frames = np.ascontiguousarray(computed.frames, "<f4")
        index += _ENTRY.pack(key, offset, *frames.shape, zlib.crc32(frames.data), computed.seconds, computed.centred)
        parts.append(frames.data)
        offset += frames.nbytes
    shard = root / group.hex() / f"{fingerprint(index).hex()}.frames"
    try:
        write_bytes(shard, b"".join([*parts, index, _FOOTER.pack(_MAGIC, len(utterances), zlib.crc32(index))]))
    except (InputError, OSError):
        _warn_unwritable(root)
    return _entries(shard, index)


@cache
def _warn_unwritable(root: Path) -> None:
    log.warning("%s is full or cannot be written, so features are computed at every use; set ASRPORT_CACHE", root)


def evict(root: Path) -> None:
    """Delete the least recently used shards, until the cache is within `$ASRPORT_CACHE_GB`."""
    shards = []
    for path in (path for group in _listing(root) for path in _listing(group)):
        if _GROUP_NAME.fullmatch(path.parent.name) and _SHARD_NAME.fullmatch(path.name):
            with suppress(OSError):  # another run may be evicting too
                status = path.stat()
                shards.append((status.st_mtime, status.st_size, path))
    excess = sum(size for _, size, _ in shards) - _size_cap()
    for last_used, size, path in sorted(shards):
        if excess <= 0 or time.time() - last_used < IN_USE_SECONDS:
            break
        excess -= size
        with suppress(OSError):
            path.unlink()
            path.parent.rmdir()


def _size_cap() -> float:
    text = os.environ.get("ASRPORT_CACHE_GB") or DEFAULT_GIGABYTES
    try:
        return float(text) * 1e9
    except ValueError:
        raise InputError(f"ASRPORT_CACHE_GB is {text!r}", "give a number of gigabytes") from None
