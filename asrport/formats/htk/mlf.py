"""HTK's master label files (MLFs)."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from asrport.errors import InputError
from asrport.formats.annotation.labels import Label
from asrport.formats.htk.lab import format_label, parse_labels
from asrport.formats.htk.names import compile_pattern, quote, raw_fields, unquote
from asrport.formats.text import numbered_lines, read_text

HEADER = "#!MLF!#"
_EXTENSION = re.compile(r"\.(?:[A-Za-z][A-Za-z0-9]{0,4}|\*)$")
_PATTERN_LINE = re.compile(r'".*\.(?:lab|rec)"')


def read_mlf(path: Path) -> list[tuple[str, list[Label]]]:
    """Read an MLF, as `parse_mlf` does."""
    return parse_mlf(read_text(path), path)


def parse_mlf(text: str, path: Path) -> list[tuple[str, list[Label]]]:
    """Return each entry's file pattern and the labels of its first alternative."""
    lines = numbered_lines(text)
    number, first = next(lines, (1, ""))
    if first != HEADER:
        raise InputError("is not a master label file", f"its first line must be {HEADER}", path, number)
    entries = []
    for opening, line in lines:
        if line == HEADER:  # files joined with cat
            continue
        pattern = _parse_pattern(line, path, opening)
        body: list[tuple[int, str]] = []
        for number, line in lines:
            if line == ".":
                break
            if _PATTERN_LINE.fullmatch(line):
                raise InputError(f"the entry {pattern} has not ended", "put a line with only `.` above", path, number)
            body.append((number, line))
        else:
            raise InputError(
                f"the entry {pattern} never ends, so the file may be truncated",
                "end it with a line that holds only `.`",
                path,
                opening,
            )
        entries.append((pattern, parse_labels(body, path)))
    return entries


def _parse_pattern(line: str, path: Path, number: int) -> str:
    field, *rest = raw_fields(line)
    if rest and rest[0] in ("->", "=>"):
        raise InputError("points to a folder of label files", "gather them into one file with HLEd -i", path, number)
    if rest:
        raise InputError("a file name should start an entry here", 'write it like "*/name.lab"', path, number)
    is_windows_path = re.search(r"\\[^\\0-3\"' ]", field.replace("\\\\", "")) is not None
    return unquote(field.replace("\\", "/") if is_windows_path else field)


def format_mlf(entries: Iterable[tuple[str, Sequence[Label]]]) -> str:
    """Return the text of an MLF for (pattern, labels) entries."""
    return "".join(mlf_pieces(entries))


def mlf_pieces(entries: Iterable[tuple[str, Sequence[Label]]]) -> Iterator[str]:
    """Yield the text of an MLF: the header, and then one entry at a time."""
    yield f"{HEADER}\n"
    for pattern, labels in entries:
        yield "\n".join([quote(pattern, always=True), *map(format_label, labels), ".\n"])


def pattern_stem(pattern: str) -> str:
    """Return the utterance that a pattern names: `u01` for `*/u01.lab`."""
    return _EXTENSION.sub("", pattern).rpartition("/")[2].lstrip("*")


class MlfIndex:
    """An MLF's entries, indexed by file name. As in HTK, the first matching pattern wins, but extensions are ignored.

    Only `*/ann/01.lab` wins over an earlier `*/01.lab`, which would give two recordings one transcript.
    If none matches, the only entry with the file's name is taken, since folders move after an MLF is written.
    """

    def __init__(self, entries: Sequence[tuple[str, list[Label]]]) -> None:
        self._labels = [labels for _, labels in entries]
        self._patterns = [_EXTENSION.sub("", pattern) for pattern, _ in entries]
        self._exact: dict[str, int] = {}
        self._by_ending: dict[str, int] = {}
        self._by_stem: dict[str, list[int]] = {}
        self._general: list[tuple[int, re.Pattern[str]]] = []
        for index, pattern in enumerate(self._patterns):
            fixed = pattern.removeprefix("*")
            if "*" in fixed or "?" in fixed:
                self._general.append((index, compile_pattern(pattern)))
            else:
                (self._exact if fixed == pattern else self._by_ending).setdefault(fixed, index)
                self._by_stem.setdefault(fixed.rpartition("/")[2], []).append(index)

    def find(self, file_name: str) -> list[Label] | None:
        """Return a file's labels, or None if it has no entry."""
        name = _EXTENSION.sub("", unicodedata.normalize("NFC", file_name))
        rooted, nowhere = f"/{name}", len(self._labels)
        endings = (self._by_ending.get(rooted[start:], nowhere) for start in range(len(rooted) + 1))
        first = min(self._exact.get(name, nowhere), next((index for index in endings if index < nowhere), nowhere))
        for index, pattern in self._general:
            if index > first:
                break
            if pattern.fullmatch(name) or pattern.fullmatch(rooted):
                return self._labels[index]
        if first < nowhere:
            return self._labels[first]
        namesakes = self._by_stem.get(name.rpartition("/")[2], [])
        moved = len(namesakes) == 1 and not self._patterns[namesakes[0]].startswith("*")
        return self._labels[namesakes[0]] if moved else None
