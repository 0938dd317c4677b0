"""Letter-to-sound rules as a text table that a person can read, edit and give back."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path

from asrport.errors import InputError
from asrport.formats.text import read_text
from asrport.phonetics.ipa import normalise
from asrport.phonetics.letter_chart import SILENT
from asrport.phonetics.letter_values import Sounds, is_tone
from asrport.phonetics.letters import decompose_hangul, single_letters
from asrport.phonetics.spelling_rules import Spelling
from asrport.phonetics.text_normalisation import lowered

_UNKNOWN = "?"
_HEADING = f"""\
# Each letter, and its sounds in IPA. The longest letter that fits is taken first.
# {SILENT} is silent, and {_UNKNOWN} is left to the speech. Edit a copy, and give it to `asrport port --spelling`.
"""
_ROW = re.compile(r'"?(\S+?)"?(?:\s*(?:→|->|=>|[\t=,;>])|\s)\s*([^\t,;#]*).*')
_HAS_ROW = re.compile(r"(?!\s*#).*[^\s,;]")
_TITLES = re.compile(r"(letter|grapheme|spelling|orthograph)\w*", re.I), re.compile(r"(sound|ipa|phone)\w*", re.I)
_MAX_TITLE_ROWS, _LONGEST_ROW = 6, 1000
_MAX_SOUNDS = 8
_MAX_SIGNS = 5
_EXAMPLE = "write a letter and its sounds on each line, as in `ng → ŋ`"


def format_spelling(spelling: Spelling) -> str:
    """Return the spelling as a table with one `letter → sounds` row for each letter."""
    rows = ((letter, _UNKNOWN if sounds is None else " ".join(sounds)) for letter, sounds in spelling.sounds.items())
    return _HEADING + "".join(f"{letter} → {sounds or SILENT}\n" for letter, sounds in sorted(rows))


def read_spelling(path: Path) -> Spelling:
    """Read a spelling table. A capital is a letter of its own only if its lower-case form has a row too."""
    rows = read_spelling_rows(path)
    is_dotless = "ı" in rows or "İ" in rows
    sounds = {letter if (lower := lowered(letter, is_dotless)) in rows else lower: ipa for letter, ipa in rows.items()}
    return Spelling(sounds, frozenset(letter for letter, ipa in sounds.items() if ipa is None))


def read_spelling_rows(path: Path) -> dict[str, Sounds | None]:
    """Return the sounds of each letter in a spelling table, with the letters' case unchanged."""
    rows: dict[str, Sounds | None] = {}
    for number, written, said in _cells(path):
        letter, sounds = decompose_hangul(written), _sounds(said.strip(' "/[]'), path, number)
        if len(single_letters(letter)) > _MAX_SIGNS:
            cause = f"{letter[:40]} is too long for a letter"
            raise InputError(cause, f"{_EXAMPLE}; whole words belong in a --lexicon", path, number)
        if rows.setdefault(letter, sounds) != sounds:
            raise InputError(f"gives {letter} a second sound", "keep one row for each letter", path, number)
    if not rows:
        raise InputError("holds no letters", _EXAMPLE, path)
    return rows


def _cells(path: Path) -> Iterator[tuple[int, str, str]]:
    """Yield each row's line number, letter and sounds. A spreadsheet's header says which columns they are in."""
    lines = [(number, line) for number, line in enumerate(read_text(path).split("\n"), 1) if _HAS_ROW.match(line)]
    for at, (_, line) in enumerate(lines[:_MAX_TITLE_ROWS]):
        delimiter = max("\t;,", key=line.count)
        titles = [title.strip(' "') for title in line.split(delimiter)]
        columns = [column for kind in _TITLES for column, title in enumerate(titles) if kind.fullmatch(title)]
        if len(columns) == len(_TITLES):
            for number, row in lines[at + 1 :]:
                cells = next(csv.reader([row[:_LONGEST_ROW]], delimiter=delimiter)) + [""] * len(titles)
                letter, sounds = (cells[column].strip() for column in columns)
                if len(letter.split()) != 1:
                    raise InputError("has no letter, or several", _EXAMPLE, path, number)
                yield number, letter, sounds
            return
    for number, line in lines:
        if not (match := _ROW.fullmatch(line.strip())):
            raise InputError(f"{line[:40]} has no sound", f"{_EXAMPLE}, or {SILENT} if it is silent", path, number)
        if number > lines[0][0] or not _TITLES[0].fullmatch(match[1]):
            yield number, match[1], match[2]


def _sounds(written: str, path: Path, line: int) -> Sounds | None:
    if written in (_UNKNOWN, SILENT, "-", ""):
        return None if written == _UNKNOWN else ()
    if is_tone(written):
        return (written,)
    sounds = [normalise(sound) for sound in written.split()]
    if None in sounds or len(sounds) > _MAX_SOUNDS:
        remedy = f"write up to {_MAX_SOUNDS} sounds in IPA with spaces between them, or {_UNKNOWN} if you do not know"
        raise InputError(f"{written[:40]} is not a letter's sounds in IPA", remedy, path, line)
    return tuple(filter(None, sounds))
