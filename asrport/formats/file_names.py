"""Finding the files that a list names, and making unique utterance ids from file names."""

import os
import re
import shutil
import sys
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory

from asrport.errors import log
from asrport.formats.text import decode

AUDIO_SUFFIXES = frozenset(
    {".wav", ".wave", ".flac", ".ogg", ".oga", ".opus", ".mp3", ".sph", ".nist", ".wv1", ".wv2"}
    | {".aif", ".aiff", ".aifc", ".au", ".caf", ".w64", ".rf64"}
)
MEDIA_SUFFIXES = AUDIO_SUFFIXES | frozenset(
    {".m4a", ".m4b", ".aac", ".wma", ".amr", ".awb", ".3ga", ".mka", ".weba", ".ac3", ".mp2", ".spx", ".wv", ".ape"}
    | {".dss", ".mp4", ".m4v", ".mov", ".qt", ".3gp", ".3g2", ".mkv", ".webm", ".avi", ".mts", ".m2ts", ".m2t", ".ts"}
    | {".mpg", ".mpeg", ".vob", ".wmv", ".asf", ".flv", ".ogv", ".mxf", ".dv", ".rm"}
)
"""Those, and the ones that FFmpeg reads. Content decides how a file is read; a suffix only finds it in a folder."""

MAX_NAME_BYTES = 255
"""The longest name of a file or folder that the usual file systems take."""


def exists(path: Path | str) -> bool:
    """Return whether a path exists. Unlike `Path.exists`, it is just False for a name that the system rejects."""
    return os.path.exists(path)  # noqa: PTH110


def locate(name: str, folders: Sequence[Path]) -> Path:
    """Return the file in the first folder that has it, or else its path in the first folder.

    Text is read in NFC with plain spaces, but a disk keeps names as they were given. Lists also come from Windows.
    """
    for folder in folders:
        if exists(path := folder / name):
            return path
    portable = Path(name.replace("\\", "/"))
    for folder in folders:
        path = folder
        for part in portable.parts:
            path = path / part if exists(path / part) else path / _spellings(path).get(part, part)
        if exists(path):
            return path
    return folders[0] / os.fsdecode(name.encode())  # under an ASCII locale, the plain name could not be looked up


@contextmanager
def as_file(path: Path) -> Iterator[Path]:
    """Yield a path to the input. For `-`, standard input is copied to a file, because decoders need to seek."""
    if str(path) != "-":
        yield path
        return
    with TemporaryDirectory() as folder:
        with (copy := Path(folder, "stdin")).open("wb") as file:
            shutil.copyfileobj(sys.stdin.buffer, file)
        yield copy


def as_text(name: str) -> str:
    """Return a name on disk as it would be read from a text file. Bytes that are not UTF-8 are taken as Latin-1."""
    if name.isascii():
        return name
    data = os.fsencode(name)
    if data.decode(errors="ignore").encode() != data:
        data = data.decode("latin-1").encode()
    return decode(data, Path(name))


def cut_to_bytes(name: str, limit: int) -> str:
    """Return as many of a name's first characters as fit in `limit` bytes on disk."""
    name = name[:limit]
    while len(os.fsencode(name)) > limit:
        name = name[:-1]
    return name


def output_path(folder: Path, name: str, suffix: str) -> Path:
    """Return `folder/name+suffix`. A part that is too long is cut, with a warning, and ends in its checksum."""
    *parents, stem = name.split("/")
    for part, ending in (*((parent, "") for parent in parents), (stem, suffix)):
        if len(os.fsencode(part + ending)) > MAX_NAME_BYTES:
            ending = f"~{zlib.crc32(os.fsencode(part)):08x}{ending}"
            part = cut_to_bytes(part, MAX_NAME_BYTES - len(ending))
            log.warning("%s is too long for a file's name, so its output is cut to end in %s", name, ending)
        folder /= part + ending
    return folder


def made_unique(names: Sequence[str]) -> list[str]:
    """Return the names, with `-2`, `-3` and so on after the repeats."""
    taken = set(names)
    copies: Counter[str] = Counter()
    unique = []
    for name in names:
        copies[name] += 1
        if copies[name] > 1:
            while f"{name}-{copies[name]}" in taken:
                copies[name] += 1
            name = f"{name}-{copies[name]}"
            taken.add(name)
        unique.append(name)
    return unique


def utterance_ids(recordings: Sequence[str]) -> list[str]:
    """Return a unique id for each recording: the last part of its name if all those differ, else the whole name.

    Spaces become `_`.
    """
    names = [re.sub(r"\s", "_", as_text(recording)) for recording in recordings]
    stems = [name.rpartition("/")[2] for name in names]
    return stems if len(set(stems)) == len(stems) else made_unique(names)


def _spellings(folder: Path) -> dict[str, str]:
    """Map the normalised name of each entry in a folder to its name on disk."""
    try:
        return _listing(folder.absolute(), folder.stat().st_mtime_ns)
    except (OSError, ValueError):
        return {}


@lru_cache(maxsize=16)
def _listing(folder: Path, _modified: int) -> dict[str, str]:
    return {as_text(entry.name): entry.name for entry in folder.iterdir()}
