"""HTK's script files (`-S`): a file a line, or `name=file[first,last]`; HCopy's have a target after each file."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from asrport.errors import InputError
from asrport.formats.file_names import exists, locate
from asrport.formats.text import read_lines

_FIELD = re.compile(r""""([^"]*)"(?!\S)|'([^']*)'(?!\S)|(\S+)""")
_RANGE = re.compile(r"\[ *([0-9]{1,15}) *, *([0-9]{1,15}) *\]$")
_ENDS_A_NAME = re.compile(r"(?:\.[A-Za-z][A-Za-z0-9_]{1,4}|\])$")


class ScriptEntry(NamedTuple):
    """A script's line. `name` is the logical name, and `span` the first and last audio sample or feature frame."""

    name: str
    file: Path
    span: tuple[int, int] | None = None
    target: Path | None = None


def read_script(path: Path) -> list[ScriptEntry]:
    """Return a script's entries. Files are relative to the working directory, as in HTK, or else to the script."""
    folders = (Path(), path.parent)
    entries = []
    for number, line in read_lines(path):
        source, *targets = _file_names(line)
        if targets and (exists(line) or exists(f"{folders[1]}/{line}")):  # such as `St.Anne day/a.wav`
            source, targets = line, []
        if len(targets) > 1:
            raise InputError("names more than two files", "put each file on a line of its own", path, number)
        span = None
        if written := _RANGE.search(source):
            source, span = source[: written.start()], (int(written[1]), int(written[2]))
            if span[1] < span[0]:
                raise InputError(f"the range {written[0]} ends before it starts", "write [first,last]", path, number)
        name, file = source, locate(source, folders)
        if "=" in source and not exists(file):
            name, _, source = source.partition("=")
            file = locate(source, folders)
        entries.append(ScriptEntry(name.replace("\\", "/"), file, span, Path(targets[0]) if targets else None))
    return entries


def _file_names(line: str) -> Iterator[str]:
    """Backslashes are Windows's, not escapes. An unquoted name runs on, over spaces, until it has an extension."""
    start = None
    for field in _FIELD.finditer(line):
        if start is None and field[3] is None:
            yield field[1] or field[2] or ""
            continue
        start = field.start() if start is None else start
        if _ENDS_A_NAME.search(field[0]):
            yield line[start : field.end()]
            start = None
    if start is not None:
        yield line[start:]
