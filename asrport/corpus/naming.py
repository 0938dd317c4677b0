"""Deriving recording names and safe output names from file paths."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path, PurePosixPath

from asrport.formats.file_names import made_unique

_UNSAFE_IN_A_FILE_NAME = re.compile(r'[/\\:*?"<>|\x00-\x1f]|^\.')


def without_extension(file: PurePosixPath | str) -> str:
    """Return the path without its extension. `...wav` keeps it, or it would name the parent folder."""
    folder, slash, name = str(file).rpartition("/")
    stem, _, extension = name.rpartition(".")
    return folder + slash + (stem if extension and stem.strip(".") else name)


def recording_names(files: Sequence[PurePosixPath | str]) -> list[str]:
    """Return unique names for relative paths. The extension stays only to tell `a.wav` from `a.flac`."""
    bare = [without_extension(file) for file in files]
    counts = Counter(bare)
    return made_unique([name if counts[name] == 1 else str(file) for name, file in zip(bare, files, strict=True)])


def distinct_names(files: Sequence[Path | str]) -> list[str]:
    """Return unique names: the paths below the deepest folder that holds them all, without extensions."""
    paths = [os.path.abspath(file).lstrip(os.sep).split(os.sep) for file in files]  # noqa: PTH100, PTH206
    paths = [parts[os.name == "nt" :] for parts in paths]  # without the drive
    levels = zip(*(parts[:-1] for parts in paths), strict=False)
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
    return recording_names(["/".join(parts[shared:]) or "." for parts in paths])


def safe_file_name(name: str) -> str:
    """Return the name with `_` for unsafe characters, so that it stays inside its output folder on any system."""
    return _UNSAFE_IN_A_FILE_NAME.sub("_", name)


def absolute(path: Path) -> Path:
    """Return an absolute path without `..`. Links are not followed, so a file keeps the name that the user sees."""
    return Path(os.path.abspath(path))  # noqa: PTH100
