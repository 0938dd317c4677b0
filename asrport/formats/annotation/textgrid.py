"""Praat's TextGrids, in the long and short text formats."""

import os
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from asrport.errors import InputError
from asrport.formats.annotation.labels import MAX_ANNOTATION_BYTES, NUMBER, Label, Tier, check_tier_count
from asrport.formats.annotation.trigraphs import without_trigraphs
from asrport.formats.text import decode, read_bytes

# Praat reads only strings and free-standing numbers; everything else is a comment. That makes the formats one.
_TOKEN = re.compile(r'"((?:[^"]++|"")*+)"|(?<![^\s=])([-+.0-9][^\s"!]*+)|![^\n]*+|\[[ 0-9]*+\]')
_ABSENT = re.compile(r'[^"<]*<absent>')
_REMEDY = "open it in Praat and save it as a text file"


class StoredTier(NamedTuple):
    """An interval or point tier, as its file has it. A point starts and ends at its time."""

    name: str
    is_points: bool
    start: float
    end: float
    labels: list[Label]


class _Values:
    """The strings and numbers of a file, in order."""

    def __init__(self, text: str, path: Path) -> None:
        self._text, self._path, self._position = text, path, 0
        self._tokens = (match for match in _TOKEN.finditer(text) if match.lastindex)

    def error(self, cause: str) -> InputError:
        """Return an error at the current line."""
        return InputError(cause, _REMEDY, self._path, self._text.count("\n", 0, self._position) + 1)

    def _next(self, group: int, kind: str) -> str:
        match = next(self._tokens, None)
        if match is None:
            raise self.error("ends before the last interval that it promises, so it may be truncated")
        self._position = match.start()
        if match.lastindex != group:
            raise self.error(f"has {match[0][:40]!r} where {kind} should be; a count or a quotation mark may be wrong")
        return match[group]

    def string(self) -> str:
        return self._next(1, "a text in quotes").replace('""', '"')

    def number(self) -> float:
        written = self._next(2, "a number")
        pointed = written.replace(",", ".")  # scripts write decimal commas under some locales
        if not NUMBER.fullmatch(pointed):
            raise self.error(f"{written[:40]!r} is not a number")
        return float(pointed) + 0.0  # adding zero turns -0 into 0

    def count(self) -> int:
        number = self.number()
        if number < 0 or not number.is_integer():
            raise self.error(f"{number:g} is not a count")
        return int(number)

    def is_absent(self) -> bool:
        """Return whether the flag after the last value says that there are no tiers."""
        return _ABSENT.match(self._text, self._position) is not None

    def finish(self) -> None:
        """Refuse a file that has values left over."""
        if extra := next(self._tokens, None):
            self._position = extra.start()
            raise self.error("holds more intervals or tiers than it says")


def find_textgrids(path: Path) -> dict[str, Path]:
    """Return the TextGrids under a folder by relative path without extension, or the one that the path names."""
    if not path.is_dir():
        return {path.stem: path}
    files = (Path(folder, name) for folder, _, names in os.walk(path) for name in names if not name.startswith("."))
    grids = sorted(file for file in files if file.suffix.lower() == ".textgrid")
    return {unicodedata.normalize("NFC", file.relative_to(path).with_suffix("").as_posix()): file for file in grids}


def read_textgrid(path: Path) -> list[Tier]:
    """Return the `interval_tiers` of a TextGrid."""
    return interval_tiers(read_stored_tiers(path))


def interval_tiers(stored: Sequence[StoredTier]) -> list[Tier]:
    """Return the interval tiers, with their empty intervals and with trigraphs decoded. Point tiers are skipped."""
    return [
        Tier(tier.name, [Label(without_trigraphs(label.text).strip(), label.start, label.end) for label in tier.labels])
        for tier in stored
        if not tier.is_points
    ]


def read_stored_tiers(path: Path) -> list[StoredTier]:
    """Return every tier, point tiers too, with all that is needed to write it back."""
    data = read_bytes(path, MAX_ANNOTATION_BYTES)
    if data.startswith(b"ooBinaryFile"):
        raise InputError("is in Praat's binary format", _REMEDY, path)
    text = decode(data, path)
    values = _Values(text, path)
    if "Praat chronological" in text[:200]:
        raise InputError("is in Praat's chronological format", _REMEDY, path)
    if "ooTextFile" not in text[:200] or not values.string().startswith("ooTextFile") or values.string() != "TextGrid":
        raise InputError("is not a TextGrid", _REMEDY, path)
    values.number(), values.number()
    if values.is_absent():
        return []
    check_tier_count(count := values.count(), path)
    tiers = [_read_tier(values) for _ in range(count)]
    values.finish()
    return tiers


def _read_tier(values: _Values) -> StoredTier:
    kind = values.string()
    if kind not in ("IntervalTier", "TextTier"):
        raise values.error(f"has a tier of the unknown class {kind[:40]!r}")
    name, first, last, count = values.string(), values.number(), values.number(), values.count()
    if kind == "TextTier":
        points = [(values.number(), values.string()) for _ in range(count)]
        return StoredTier(name, True, first, last, [Label(text, time, time) for time, text in points])
    intervals = []
    for _ in range(count):
        start, end, text = values.number(), values.number(), values.string()
        if end < start and text.strip():
            raise values.error(f"an interval of the tier {name!r} ends before it starts")
        intervals.append(Label(text, start, end))
    return StoredTier(name, False, first, last, intervals)
