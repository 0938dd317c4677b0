"""NIST's segment time marks: `recording channel speaker start end [<labels>] words`."""

import math
import re
from pathlib import Path
from typing import NamedTuple

from asrport.errors import InputError
from asrport.formats.annotation.trn import parse_words
from asrport.formats.text import numbered_lines

_LABELS = re.compile(r"<\S*>(?:\s+|$)")
_IGNORE = re.compile("ignore_?time_?segment_?in_?scoring", re.IGNORECASE)


class StmSegment(NamedTuple):
    """One line of an STM file, with times in seconds. `words` is None for a segment that is not to be scored."""

    recording: str
    channel: str
    speaker: str
    start: float
    end: float
    words: list[str] | None


def parse_stm(text: str, path: Path) -> list[StmSegment]:
    """Return the segments of an STM file, in its order."""
    return [_segment(line, path, number) for number, line in numbered_lines(text) if not line.startswith(";;")]


def _segment(line: str, path: Path, number: int) -> StmSegment:
    fields = line.split(None, 5)
    try:
        start, end = float(fields[3]), float(fields[4])
    except (IndexError, ValueError):
        remedy = "write `recording channel speaker start end words`"
        raise InputError("is not an STM segment", remedy, path, number) from None
    if not 0 <= start <= end < math.inf:
        raise InputError(f"a segment cannot run from {start:g} to {end:g} s", "correct the times", path, number)
    transcript = "".join(fields[5:])
    if labels := _LABELS.match(transcript):
        transcript = transcript[labels.end() :]
    words = None if _IGNORE.search(transcript) else parse_words(transcript, path, number)
    return StmSegment(fields[0], fields[1], fields[2], start, end, words)
