"""NIST's RTTM, for who speaks when: `SPEAKER recording channel start duration <NA> <NA> speaker <NA> <NA>`.

Also UEM, `recording channel start end`, which says what parts of the recordings are to be scored.
"""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from asrport.errors import InputError
from asrport.formats.annotation.labels import NUMBER
from asrport.formats.text import read_lines

_LAYOUT = "a line is `SPEAKER recording channel start duration <NA> <NA> speaker <NA> <NA>`, with no space in a name"
_OTHER_TYPES = re.compile("SPKR-INFO|SEGMENT|NO_RT_METADATA|LEXEME|NON-LEX|NON-SPEECH|FILLER|EDIT|IP|SU|CB|A/P")


class SpeakerTurn(NamedTuple):
    """A stretch of a recording, in seconds. `speaker` is None for one that is not to be scored, or comes from UEM."""

    recording: str
    start: float
    end: float
    speaker: str | None
    channel: str = "1"


def read_rttm(path: Path) -> list[SpeakerTurn]:
    """Return the SPEAKER and NOSCORE lines in the file's order. Lines of RTTM's other types are passed over."""
    turns = []
    for number, fields in _rows(path):
        if _OTHER_TYPES.fullmatch(kind := fields[0].upper()):
            continue
        if kind not in ("SPEAKER", "NOSCORE") or not 8 <= len(fields) <= 10 or not _ends_well(fields[8:]):
            raise InputError("is not a line of RTTM", _LAYOUT, path, number)
        start, duration = _seconds(fields[3:5], path, number)
        speaker = fields[7] if kind == "SPEAKER" else None
        turns.append(SpeakerTurn(fields[1], start, start + duration, speaker, fields[2]))
    return turns


def read_uem(path: Path) -> list[SpeakerTurn]:
    """Return the stretches that a UEM file lists."""
    stretches = []
    for number, fields in _rows(path):
        if len(fields) != 4 or (times := _seconds(fields[2:], path, number))[0] > times[1]:
            raise InputError("is not a line of UEM", "a line is `recording channel start end`", path, number)
        stretches.append(SpeakerTurn(fields[0], times[0], times[1], None, fields[1]))
    return stretches


def _rows(path: Path) -> Iterator[tuple[int, list[str]]]:
    return ((number, line.split()) for number, line in read_lines(path) if not line.startswith((";", "#")))


def _ends_well(fields: list[str]) -> bool:
    """Return whether these are a confidence and a look-ahead time, and not the rest of a speaker's name."""
    return all(field.upper().strip("<>") == "NA" or NUMBER.fullmatch(field) for field in fields)


def _seconds(fields: list[str], path: Path, number: int) -> list[float]:
    if not all(NUMBER.fullmatch(field) and float(field) >= 0 for field in fields):
        raise InputError(f"`{' '.join(fields)[:40]}` are not two times", "write seconds, like 1.25", path, number)
    return [float(field) for field in fields]


def format_rttm(turns: Iterable[SpeakerTurn]) -> str:
    """Return the text of an RTTM file. Spaces inside a name become `_`, since the format has no quoting."""
    return "".join(
        f"{'SPEAKER' if speaker else 'NOSCORE'} {'_'.join(recording.split())} {channel} {start:.3f} "
        f"{round(end, 3) - round(start, 3):.3f} <NA> <NA> {'_'.join((speaker or '<NA>').split())} <NA> <NA>\n"
        for recording, start, end, speaker, channel in turns
    )
