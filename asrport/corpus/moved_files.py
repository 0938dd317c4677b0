"""Finding the recordings that a list names by their paths on another computer."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path

from asrport.corpus.naming import absolute
from asrport.errors import log, some_of
from asrport.formats.file_names import MEDIA_SUFFIXES, as_text, exists, locate

_USUAL_SUFFIXES = (".wav", ".flac", ".mp3", ".WAV", ".ogg", ".opus", ".m4a", ".mp4")
_MAX_FOLDERS = 20_000  # a list may lie in a home folder, which is too large to search


def find_recordings(names: Iterable[str], listing: Path, folders: Sequence[Path]) -> dict[str, Path]:
    """Return each name's file: as written in one of `folders`, or else the one below `listing` that ends most like it.

    A name may lack its extension. One that fits no file, or is ambiguous, gives a path that does not exist.
    """
    files = {name: _as_written(name.replace("\0", ""), folders) for name in dict.fromkeys(names)}
    if not (lost := [name for name, file in files.items() if not exists(file)]):
        return files
    by_ending, doubts = _by_ending(listing.parent), []
    known_folders = {ending[0] for ending in by_ending if len(ending) == 2}
    taken = {absolute(file) for file in set(files.values()) - {files[name] for name in lost}}
    claims = defaultdict[Path, list[tuple[int, str]]](list)
    for name in lost:
        parts = path_parts(name)
        ending = next(filter(by_ending.__contains__, _endings(parts)), ())
        if not ending or (len(ending) == 1 and known_folders.intersection(parts[-2:-1])):
            continue  # it is missing from its own folder, so a namesake is another recording
        if len(found := _preferred(by_ending[ending], name)) > 1:
            doubts.append(f"{name} may be {found[0]} or {found[1]}")
        else:
            claims[found[0]].append((len(ending), name))
    for file, rivals in claims.items():
        longest = max(rivals)[0]
        best = {path_parts(name) for length, name in rivals if length == longest}
        for _, name in rivals:
            if best == {path_parts(name)} and absolute(file) not in taken:
                files[name] = file
            else:
                doubts.append(f"{name} is not taken to be {file}, which another path fits too")
    if moved := [f"{files[name]} for {name}" for name in lost if exists(files[name])]:
        log.info("%s: recordings are found by the ends of their paths: %s", listing, some_of(moved, 2))
    if doubts:
        log.warning("%s: %s; write each path from the folder of this file", listing, some_of(doubts, 3))
    return files


def closest_files(name: str, files: Sequence[Path]) -> list[Path]:
    """Return the files whose paths share the longest ending with `name`, case and extension aside."""
    endings = _endings(path_parts(name))
    matches = ([file for file in files if path_parts(file.as_posix())[-len(key) :] == key] for key in endings)
    return _preferred(next(filter(None, matches), []), name)


def _as_written(name: str, folders: Sequence[Path]) -> Path:
    endings = ("",) if Path(name).suffix.lower() in MEDIA_SUFFIXES else (*_USUAL_SUFFIXES, "")
    places = (locate(name + ending, folders) for ending in endings)
    return next(filter(exists, places), None) or locate(name.replace("\\", "/"), folders)


def path_parts(name: str) -> tuple[str, ...]:
    """Return a path's folders and name, case-folded and without the extension of a recording."""
    folded = as_text(name.replace("\0", "")).casefold()
    stem, dot, suffix = folded.rpartition(".")
    return tuple(re.findall(r"[^/\\]+", stem if dot + suffix in MEDIA_SUFFIXES else folded))


def _endings(parts: tuple[str, ...]) -> list[tuple[str, ...]]:
    """Return the endings of a path, longest first."""
    return [parts[-length:] for length in range(min(len(parts), 20), 0, -1)]


def _by_ending(root: Path) -> dict[tuple[str, ...], list[Path]]:
    """Return the visible recordings below `root`, under every ending of their paths."""
    index = defaultdict(list)
    for folder, below, names in islice(os.walk(root, followlinks=True), _MAX_FOLDERS):
        below[:] = sorted(name for name in below if not name.startswith((".", "__MACOSX")))
        for file in (Path(folder, name) for name in sorted(names) if not name.startswith(".")):
            if file.suffix.lower() in MEDIA_SUFFIXES:
                for ending in _endings(path_parts(file.absolute().as_posix())):
                    index[ending].append(file)
    return index


def _preferred(files: list[Path], name: str) -> list[Path]:
    """Return the files that have the name's own extension, if any do."""
    return [file for file in files[:100] if name.casefold().endswith(file.suffix.casefold())] or files
