"""NIST's trn transcripts, `words (id)`, and the notation for words that they share with STM and CTM."""

import re
from collections.abc import Iterator
from pathlib import Path

from asrport.errors import InputError
from asrport.formats.text import numbered_lines

MAX_NESTING = 50

# `{ a / b c / @ }` is a choice. Text never holds a zero, so these marks cannot be mistaken for words.
OPEN, OR, CLOSE, NOTHING = MARKS = "\0{", "\0/", "\0}", "\0@"

LINE = re.compile(r"\(\s*([^\s()]+)(?:\s+-?[\d.]+)?\s*\)$")
"""The end of a line. Sphinx puts a score after the id."""

_NOTATION = re.compile(r"[{}@;\\]")
_TAGS = re.compile(r"(?<=[^\\]);.*")


def parse_trn(text: str, path: Path) -> Iterator[tuple[int, str, list[str]]]:
    """Yield the line number, id and words of each utterance."""
    for number, line in numbered_lines(text):
        if line.startswith(";;"):
            continue
        ending = LINE.match(line, max(line.rfind("("), 0))
        if not ending:
            raise InputError("has no utterance id", "end each line of a trn file with `(id)`", path, number)
        yield number, ending[1], parse_words(line[: ending.start()], path, number)


def parse_words(text: str, path: Path, line: int) -> list[str]:
    """Return a transcript's words without their tags, with `MARKS` for the notation of alternatives."""
    if not _NOTATION.search(text):
        return text.split()
    words, depth = [], 0
    for piece in re.split("([{}])", text):
        if piece in ("{", "}"):
            depth += 1 if piece == "{" else -1
            words.append(OPEN if piece == "{" else CLOSE)
        elif depth:
            words += (OR if word == "/" else plain_word(word) for word in piece.replace("/", " / ").split())
        else:
            words += map(plain_word, piece.split())
        if depth > MAX_NESTING:
            raise InputError(f"alternatives are nested more than {MAX_NESTING} deep", "flatten them", path, line)
        if depth < 0:
            break
    if depth:
        raise InputError("the braces do not pair up", "write alternatives as `{ one / other }`", path, line)
    return words


def plain_word(word: str) -> str:
    """Return a word without its `;tags`. `\\;` is a semicolon, and `@` is `NOTHING`."""
    return NOTHING if word == "@" else _TAGS.sub("", word).replace("\\;", ";") if ";" in word else word
