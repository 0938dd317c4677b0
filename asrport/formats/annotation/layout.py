"""Telling an MLF, STM, CTM, trn and Kaldi's `text` apart by their content."""

import re
from collections.abc import Callable
from pathlib import Path

from asrport.errors import InputError
from asrport.formats.annotation import trn
from asrport.formats.annotation.labels import NUMBER
from asrport.formats.text import numbered_lines

_SAMPLE_CHARACTERS = 100_000
_WHOLE_SECONDS = re.compile(r"\S+\s+[AB012]\s+\S*[^\s\d]\S*\s+[0-9]{1,6}\s+[0-9]{1,6}(?!\S)")  # an STM line


def detect_layout(text: str, path: Path) -> str:
    """Return the format of the text: `mlf`, `stm`, `ctm`, `trn` or `text`.

    The majority of lines decides, so that a damaged line is reported and does not turn the file into something else.
    """
    sample = text[: text.find("\n", _SAMPLE_CHARACTERS) + 1 or None]
    lines = [line for _, line in numbered_lines(sample) if not line.startswith(";;")]
    if lines and lines[0].startswith("#!MLF"):
        return "mlf"
    if lines and "ooTextFile" in lines[0]:
        raise InputError("is a TextGrid", "give it as a file whose name ends in .TextGrid", path)
    rows = [line.split(None, 5) for line in lines]

    def mostly(test: Callable[[list[str]], bool]) -> bool:
        return 2 * sum(len(row) >= 5 and test(row) for row in rows) > len(rows)

    def numbers(fields: list[str]) -> bool:
        return all(field == "*" or NUMBER.fullmatch(field) for field in fields)

    # A transcript may well be a string of digits, but then each line has an id of its own.
    names_repeat = len({row[0] for row in rows}) < len(set(lines))
    has_fractions = any("." in "".join(row[2:5]) for row in rows)
    has_spans = all(_WHOLE_SECONDS.match(line) for line in lines) and all(int(r[3]) < int(r[4]) for r in rows)
    if names_repeat or has_fractions or has_spans or path.suffix.lower() in (".stm", ".ctm"):
        if mostly(lambda row: numbers(row[3:5]) and not ("." in row[2] and numbers(row[2:3]))):
            return "stm"
        if mostly(lambda row: numbers(row[2:4])):
            return "ctm"
    ids = {ending[1] for line in lines if (ending := trn.LINE.match(line, max(line.rfind("("), 0)))}
    endings = sum(line.endswith(")") for line in lines)
    return "trn" if ids and 2 * endings > len(lines) and (2 * len(ids) > endings or names_repeat) else "text"
