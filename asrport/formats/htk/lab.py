"""HTK's label lines, `[start [end]] name [score] [word]`, and the other things that people keep in `.lab` files."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import takewhile
from pathlib import Path

from asrport.errors import InputError
from asrport.formats.annotation.labels import NUMBER, Label
from asrport.formats.htk.names import quote, raw_fields, unquote
from asrport.formats.htk.parameters import TICKS_PER_SECOND
from asrport.formats.text import read_lines

NEXT_ALTERNATIVE = "///"
_STATE = re.compile(r"s\d|.*\[\d\]")
_SCORE = re.compile(r"-\d+|-?\d+\.\d+(?:[eE][-+]?\d+)?")
_MAX_SECONDS = 100_000  # in HTK's unit this is just one frame
_MIN_TICKS = 1000  # smaller whole numbers that start a line are spoken, not times


def parse_labels(lines: Iterable[tuple[int, str]], path: Path) -> list[Label]:
    """Parse numbered label lines up to the first `///`. Times are in 100 ns, or in seconds if small and fractional."""
    rows = list(takewhile(lambda row: row[1] != NEXT_ALTERNATIVE, lines))
    labels = [_parse_label(line, path, number) for number, line in rows]
    if len({label.score is None for label in labels}) > 1:  # so the 1984 of `in 1984` is no score
        labels = [_parse_label(line, path, number, whole_scores=False) for number, line in rows]
    times = [time for label in labels for time in (label.start, label.end) if time is not None]
    if not times or (max(times) < _MAX_SECONDS and not all(time.is_integer() for time in times)):
        return labels
    return [Label(text, _seconds(start), _seconds(end), score, word) for text, start, end, score, word in labels]


def _seconds(ticks: float | None) -> float | None:
    return None if ticks is None else ticks / TICKS_PER_SECOND


def _parse_label(line: str, path: Path, number: int, whole_scores: bool = True) -> Label:
    fields = raw_fields(line)
    times: list[float | None] = []
    while len(times) < 2 and len(fields) > 1 and NUMBER.fullmatch(fields[0]):
        time = float(fields.pop(0))
        times.append(time if time >= 0 else None)  # HTK writes -1 for an unknown time
    start, end = (*times, None, None)[:2]
    if start is not None and end is not None and end < start:
        raise InputError("the label ends before it starts", "a line is `start end label`", path, number)
    name, *rest = fields
    is_scored = rest and NUMBER.fullmatch(rest[0]) and (whole_scores or not rest[0].isdecimal())
    score = float(rest.pop(0)) if is_scored else None
    if score is None and len(rest) > 1 and not _STATE.fullmatch(name) and not _SCORE.fullmatch(rest[1]):
        if not times:
            raise InputError("has several words on one line", "put each label on a line of its own", path, number)
        return Label(" ".join(unquote(field) for field in (name, *rest) if not _SCORE.fullmatch(field)), start, end)
    # With state, model and word levels (HVite -f -m) the word is the last name. A word in digits follows the score.
    names = rest[:1] + [field for field in rest[1:] if not NUMBER.fullmatch(field)]
    return Label(unquote(name), start, end, score, unquote(names[-1]) if names else None)


def format_label(label: Label) -> str:
    """Return a label's line, with times in HTK's units of 100 ns."""
    fields = [str(round(time * TICKS_PER_SECOND)) for time in (label.start, label.end) if time is not None]
    fields.append(_format_name(label.text))
    if label.score is not None:
        fields.append(f"{label.score:f}")
    if label.word is not None:
        fields.append(_format_name(label.word))
    return " ".join(fields)


@lru_cache(maxsize=1024)
def _format_name(name: str) -> str:
    return quote(name, always=name in (".", NEXT_ALTERNATIVE) or NUMBER.fullmatch(name) is not None)


def read_lab(path: Path) -> list[Label]:
    """Read a label file of HTK, ESPS or Audacity, or a plain transcript, which gives one label a word."""
    return parse_lab(list(read_lines(path)), path)


def parse_lab(lines: Sequence[tuple[int, str]], path: Path) -> list[Label]:
    """Parse the numbered lines of a file that `read_lab` reads."""
    lines = [line for line in lines if not line[1].startswith("\\\t")]  # Audacity's range of frequencies
    rows = [line.split() for _, line in lines]
    if ["#"] in rows and (body := rows[rows.index(["#"]) + 1 :]) and all(_starts_with_two_numbers(row) for row in body):
        ends = [float(row[0]) for row in body]
        return [Label(" ".join(row[2:]), start, end) for row, start, end in zip(body, [0.0, *ends], ends, strict=False)]
    if not _is_timed([row for row in rows if row != [NEXT_ALTERNATIVE]]):
        return [Label(word) for row in rows for word in row]
    if all("." in row[0] and line.count("\t") in (1, 2) for row, (_, line) in zip(rows, lines, strict=True)):
        return [Label(" ".join(row[2:]), float(row[0]), float(row[1])) for row in rows if row[2:]]
    if len(rows) == 1 and len(rows[0]) > 3 and not _SCORE.fullmatch(rows[0][3]):  # TIMIT: two samples and a sentence
        return [Label(word) for word in rows[0][2:]]
    return parse_labels((line for line, row in zip(lines, rows, strict=True) if len(row) != 2), path)


def _starts_with_two_numbers(row: Sequence[str]) -> bool:
    return len(row) >= 2 and all(NUMBER.fullmatch(field) for field in row[:2])


def _is_timed(rows: Sequence[Sequence[str]]) -> bool:
    """Whether every line starts with two times, as opposed to two spoken numbers."""
    if not all(_starts_with_two_numbers(row) for row in rows) or all(len(row) == 2 for row in rows):
        return False
    if len(rows) == 1 and float(rows[0][0]) != 0 and "." not in rows[0][0]:
        return False
    return any("." in row[1] or float(row[1]) >= _MIN_TICKS for row in rows)
