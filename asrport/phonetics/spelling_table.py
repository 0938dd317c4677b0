"""Letter-to-sound rules as a text table that a person can read, edit and give back."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from asrport.errors import InputError, log, some_of
from asrport.formats.text import read_text
from asrport.phonetics.ipa import normalise, parse
from asrport.phonetics.letter_chart import SILENT
from asrport.phonetics.letter_values import Sounds, is_tone
from asrport.phonetics.letters import decompose_hangul, single_letters
from asrport.phonetics.spelling_rules import DIVIDER_ROLE, REMARK_ROLE, Spelling
from asrport.phonetics.text_normalisation import lowered

Row = tuple[int, str, str]
"""A line's number, its letter, and its sounds as written."""

_UNKNOWN = "?"
_HEADING = f"""\
# Each letter, and its sounds in IPA. The longest letter that fits is taken first.
# {SILENT} is silent, and {_UNKNOWN} is left to the speech. Edit a copy, and give it to `asrport port --spelling`.
"""
_ROW = re.compile(r'"?(\S+?)"?(\s*(?:→|->|=>|[\t=,;>])|\s)\s*("[^"]+"|[^\t,;#]*)(.*)')
_NEXT_READING = re.compile(r",([^\t,;#]+)")
_OR = re.compile(r",| / | ~ | or |(?<=[^\s/,])/(?=[^\s/,])")
_HAS_ROW = re.compile(r"(?!\s*#).*[^\s,;]|#[^\s#]{0,2}(\s*(→|->|=>)|\t|[,;])\s*[^\s,;]")  # the sign # may be a letter
_TITLES = re.compile(r"(letter|grapheme|spelling|orthograph)\w*", re.I), re.compile(r"(sound|ipa|phone)\w*", re.I)
_MAX_TITLE_ROWS, _LONGEST_ROW = 6, 1000
_MAX_SOUNDS = 8
_MAX_SIGNS = 5
_EXAMPLE = "write a letter and its sounds on each line, as in `ng → ŋ`"


def format_spelling(spelling: Spelling) -> str:
    """Return the spelling as a table with one `letter → sounds` row for each letter."""
    rows = dict(spelling.roles)
    for letter, sounds in spelling.sounds.items():
        ways = [sounds, *spelling.alternatives.get(letter, ())]
        rows[letter] = ", ".join(_UNKNOWN if way is None else " ".join(way) or SILENT for way in ways)
    return _HEADING + "".join(f"{letter} → {sounds}\n" for letter, sounds in sorted(rows.items()))


def read_spelling(path: Path) -> Spelling:
    """Read a user's spelling table. A capital is a letter of its own only if its lower-case form has a row too."""
    rows = list(_rows(path))
    letters = {letter for _, letter, _ in rows}
    lower = {letter: lowered(letter, "ı" in letters or "İ" in letters) for letter in letters}
    spelling = _spelling([(n, one if lower[one] in letters else lower[one], said) for n, one, said in rows], path)
    if spelling.alternatives:
        log.info("%s: letters with more than one reading: %s", path, some_of(spelling.alternatives, 20))
    return replace(spelling, guessed=frozenset(letter for letter, ipa in spelling.sounds.items() if ipa is None))


def read_saved_spelling(path: Path) -> Spelling:
    """Read what `format_spelling` wrote, with the letters' case unchanged."""
    return _spelling(_rows(path), path)


def _spelling(rows: Iterable[Row], path: Path) -> Spelling:
    readings: dict[str, list[Sounds | None]] = {}
    roles = {}
    for number, letter, said in rows:
        if said not in (DIVIDER_ROLE, REMARK_ROLE):
            ways = [
                *readings.get(letter, ()),
                *(_sounds(way.strip(' "/[]'), path, number) for way in _OR.split(said.strip(", "))),
            ]
            # A letter that may be silent is named after its sound, so that comes first.
            ways = readings[letter] = sorted(dict.fromkeys(ways), key=lambda way: not way)
            if len(ways) > 1 and any(way is None or (way and is_tone(way[0])) for way in ways):
                cause = f"gives {letter} a second reading beside a tone or {_UNKNOWN}"
                raise InputError(cause, "keep one of them", path, number)
        elif len(letter) > 1 or letter.isalpha() or (said == REMARK_ROLE and letter not in "()"):
            remedy = f"give {DIVIDER_ROLE} to one sign that is no letter, and {REMARK_ROLE} to a round bracket"
            raise InputError(f"{letter} cannot be a {said}", remedy, path, number)
        else:
            roles["(" if said == REMARK_ROLE else letter] = said
        if letter in roles and letter in readings:
            raise InputError(f"gives {letter} both a sound and {roles[letter]}", "keep one of them", path, number)
    if not (readings or roles):
        raise InputError("holds no letters", _EXAMPLE, path)
    others = {letter: tuple(way or () for way in ways[1:]) for letter, ways in readings.items() if ways[1:]}
    return Spelling({letter: ways[0] for letter, ways in readings.items()}, alternatives=others, roles=roles)


def _rows(path: Path) -> Iterator[Row]:
    """Yield the table's rows, and then name whatever else its lines held."""
    lines = [(number, line) for number, line in enumerate(read_text(path).split("\n"), 1) if _HAS_ROW.match(line)]
    notes: list[str] = []
    for number, written, said in _cells(lines, notes, path):
        if len(single_letters(letter := decompose_hangul(written))) > _MAX_SIGNS:
            cause = f"{letter[:40]} is too long for a letter"
            raise InputError(cause, f"{_EXAMPLE}; whole words belong in a --lexicon", path, number)
        yield number, letter, said.strip(' "')
    if notes:
        log.info("%s: taken for titles or notes, and not for letters or sounds: %s", path, some_of(notes))


def _cells(lines: list[tuple[int, str]], notes: list[str], path: Path) -> Iterator[Row]:
    """Yield each line's row, and add the rest to `notes`. A spreadsheet's header says which columns to read."""
    for at, (_, line) in enumerate(lines[:_MAX_TITLE_ROWS]):
        delimiter = max("\t;,", key=line.count)
        titles = [title.strip(' "') for title in line.split(delimiter)]
        letters, sounds = ([n for n, title in enumerate(titles) if kind.fullmatch(title)] for kind in _TITLES)
        if letters and sounds:
            notes += (f"{title[:40]} (line {number})" for number, title in lines[:at])
            notes += (
                f"the column {title}" for n, title in enumerate(titles) if title and n not in (letters[0], sounds[0])
            )
            for number, row in lines[at + 1 :]:
                cells = next(csv.reader([row[:_LONGEST_ROW]], delimiter=delimiter)) + [""] * len(titles)
                if len(cells[letters[0]].split()) != 1:
                    raise InputError("has no letter, or several", _EXAMPLE, path, number)
                if rest := " ".join(cells[len(titles) :]).strip():
                    notes.append(f"{rest[:40]} (line {number})")
                yield number, cells[letters[0]].strip(), cells[sounds[0]]
            return
    for number, line in lines:
        if not (match := _ROW.fullmatch(line.strip())):
            raise InputError(f"{line[:40]} has no sound", f"{_EXAMPLE}, or {SILENT} if it is silent", path, number)
        if number > lines[0][0] or not _TITLES[0].fullmatch(match[1]):
            said, rest = match[3], match[4]
            while match[2].strip(" ") != "," and (more := _NEXT_READING.match(rest)) and _is_reading(more[1]):
                said, rest = said + more[0], rest[more.end() :]
            if rest := rest.partition("#")[0].strip('\t,;" '):
                notes.append(f"{rest[:40]} (line {number})")
            yield number, match[1], said


def _is_reading(text: str) -> bool:
    """Return whether the text after a comma is another reading of the letter, and not a note such as `as in cat`."""
    sounds = text.strip(' "/[]').split()
    return sounds == [SILENT] or (0 < len(sounds) <= 2 and all(len(parse(sound)) in (1, 2) for sound in sounds))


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
