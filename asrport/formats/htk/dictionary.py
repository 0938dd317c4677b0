"""HTK's dictionary syntax, `word [output] probability phone ...`, read and written exactly."""

import re
from collections.abc import Iterable
from pathlib import Path

from asrport.errors import InputError
from asrport.formats.htk.names import quote, split_fields
from asrport.formats.text import read_lines

Entry = tuple[str, tuple[str, ...], float, str | None]
"""A word, its phones, their probability, and the output symbol if there is one."""

_NUMERIC = re.compile(r"[-+]?(\.?\d|inf|nan)", re.I | re.A)


def _escape(text: str) -> str:
    """Signs that the reader of text would drop or change are written in octal."""
    return quote(text) if text.isprintable() else "".join(f"\\{byte:03o}" for byte in text.encode())


def format_entries(entries: Iterable[Entry]) -> str:
    """Return the text of an HTK dictionary, which `read_entries` reads back exactly."""
    lines = []
    for word, phones, probability, output in entries:
        fields = [_escape(word)]
        if output is not None:
            fields.append(_escape(f"[{output}]"))
        if probability != 1 or (phones and (phones[0][0] == "[" or _NUMERIC.match(phones[0]))):
            fields.append(repr(float(probability)))  # also keeps a phone such as `3` from being read as one
        lines.append(" ".join([*fields, *map(_escape, phones)]) + "\n")
    return "".join(lines)


def read_entries(path: Path) -> list[Entry]:
    """Read a dictionary in strict HTK syntax. Users' dictionaries go through `formats.dictionary` instead."""
    entries = []
    for number, line in read_lines(path):
        word, *rest = split_fields(line)
        if not word or not all(rest):
            raise InputError("has an empty word or phone", "remove the empty quotation marks", path, number)
        output = rest.pop(0)[1:-1] if rest and rest[0][0] == "[" and rest[0][-1] == "]" else None
        probability = _probability(rest.pop(0), path, number) if rest and _NUMERIC.match(rest[0]) else 1.0
        if not rest:
            raise InputError(f"{word[:80]} has no phones", "add them, or remove the line", path, number)
        entries.append((word, tuple(rest), probability, output))
    return entries


def _probability(field: str, path: Path, line: int) -> float:
    try:
        if 0 < float(field) <= 1:
            return float(field)
    except ValueError:
        pass
    raise InputError(f"{field[:80]} is not a probability", "give a number above 0 and at most 1", path, line)
