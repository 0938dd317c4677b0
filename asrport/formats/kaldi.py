"""The text tables of a Kaldi data folder: a key, then the rest of the line."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from asrport.errors import InputError
from asrport.formats.annotation.labels import NUMBER
from asrport.formats.text import numbered_lines, read_text


class KaldiSegment(NamedTuple):
    """An entry of `segments`, in seconds. `end` is None for the end of the recording. `channel` counts from 0."""

    recording: str
    start: float = 0.0
    end: float | None = None
    channel: int | None = None


def read_keyed_rows(path: Path) -> Iterator[tuple[int, str, str]]:
    """Yield the line number, key and value of each row of a table file."""
    return parse_rows(read_text(path), path)


def parse_rows(text: str, path: Path) -> Iterator[tuple[int, str, str]]:
    """Yield each row's line number, key and value. A line may be repeated, but a key may not have two values."""
    seen: dict[str, tuple[int, str]] = {}
    for number, line in numbered_lines(text):
        key, value = (*line.split(maxsplit=1), "")[:2]
        first_number, first_value = seen.setdefault(key, (number, value))
        if first_number == number:
            yield number, key, value
        elif value != first_value:
            raise InputError(f"{key} is also on line {first_number}", "give each line an id of its own", path, number)


def read_table(path: Path) -> dict[str, str]:
    """Return the value of each key, in the file's order. A key alone has the value ''."""
    return {key: value for _, key, value in read_keyed_rows(path)}


def parse_segment(value: str, path: Path, line: int) -> KaldiSegment:
    """Parse a value of `segments`: `recording start end [channel]`. An end of -1 is the end of the recording."""
    fields = value.split()
    channel = fields.pop() if len(fields) == 4 and fields[3].isdecimal() and len(fields[3]) < 4 else None
    if len(fields) != 3 or not all(NUMBER.fullmatch(time) for time in fields[1:]):
        raise InputError("is not a segment", "write `utterance recording start end`, in seconds like 1.25", path, line)
    start, end = float(fields[1]), float(fields[2])
    if start < 0 or (end <= start and end != -1):
        raise InputError(f"the segment from {start:g} to {end:g} s holds no audio", "mend its times", path, line)
    return KaldiSegment(fields[0], start, None if end == -1 else end, None if channel is None else int(channel))
