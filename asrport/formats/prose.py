"""Cutting running text into sentences."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby

_CLOSERS = r"""["'’”»)\]」』]*+"""
_ASIDE = r"\[[^\[\]]{0,200}\]|\([^()]{0,200}\)|\{[^{}]{0,200}\}"
_OTHER_STOPS = "。！？｡।॥።፧؟۔։။។᙮꓿།߹꘎"  # these need no space after them
_AFTER_STOP = re.compile(r"""\s*+[-–—"'“„«¿¡(\s]{0,4}(.?)""")
_ABBREVIATION = re.compile(r"(?<!\w)(?:(?:\w\.)+\w|\d{1,2}|[A-Z]|[A-Z][bcdfghjklmnpqrstvwxz]{1,3})$")
_LONG_LINE = 250  # characters
_MAX_WRAP = 120  # characters in a line that an editor has wrapped


def cut_into_sentences(lines: Sequence[str], are_utterances: bool = False) -> list[str]:
    """Return the sentences of lines, among which a blank one ends a paragraph.

    If few lines hold several sentences, each is taken for an utterance, as a recogniser will hear it, and only very
    long ones are cut. Wrapped lines are joined first. A line with a tab is a row of a list, and stays whole.
    """
    text, written = "\n".join(lines[:2000])[:200_000], [line for line in lines[:2000] if line]
    # Some spellings have ! or ? as a letter, which then often comes before another letter.
    marks = [mark for mark in "!?" if 5 * len(re.findall(rf"\{mark}[^\W\d]", text)) <= text.count(mark)]
    stop = re.compile(rf"{_ASIDE}|(?<![.…])([.…{''.join(marks)}]{{1,9}}+(?={_CLOSERS}\s)|[{_OTHER_STOPS}]++){_CLOSERS}")
    has_capitals = 2 * sum(line[:5] != line[:5].lower() for line in written) > len(written)
    inner = sum(len(list(_sentences(line, stop, has_capitals))) - 1 for line in written)
    if not are_utterances and 4 * inner >= len(written) and _is_wrapped(written):
        lines, inner = [" ".join(paragraph) for _, paragraph in groupby(lines, bool)], len(written)
    is_prose = not are_utterances and 2 * inner >= len(written)
    sentences = list[str]()
    for line in filter(str.strip, lines):
        is_cut = (is_prose or len(line) > _LONG_LINE) and "\t" not in line
        sentences += _sentences(line, stop, has_capitals) if is_cut else [line]
    return sentences


def _is_wrapped(lines: Sequence[str]) -> bool:
    """Return whether most lines are about as long as the longest, and end in the middle of a sentence."""
    width = sorted(map(len, lines))[9 * len(lines) // 10] if lines else 0
    cut_off = sum(len(line) >= 0.7 * width and (line[-1].isalnum() or line[-1] in ",;") for line in lines)
    return width <= _MAX_WRAP and len(lines) > 2 and 2 * cut_off >= len(lines) and "\t" not in "".join(lines)


def _sentences(line: str, stop: re.Pattern[str], has_capitals: bool) -> Iterator[str]:
    """Yield a line's sentences. None ends inside brackets, after `Dr.` or `3.`, or before a small letter."""
    start = 0
    for match in filter(lambda match: match[1], stop.finditer(line)):
        following, before = _AFTER_STOP.match(line, match.end()), line[max(match.start() - 12, 0) : match.start()]
        is_sure = match[1][0] in _OTHER_STOPS or before.endswith(" ")
        goes_on = not following or not following[1] or (has_capitals and following[1].islower() and not is_sure)
        if not goes_on and not (match[1] == "." and _ABBREVIATION.search(before)):
            yield line[start : match.end()].strip()
            start = match.end()
    yield line[start:].strip()
