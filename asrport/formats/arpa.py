"""ARPA back-off language models, as SRILM, KenLM, IRSTLM, HTK and the CMU tools write them."""

import codecs
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from asrport._native.arpa import Scanner
from asrport.arrays import Floats, Ints
from asrport.errors import InputError, log
from asrport.formats.text import decode

MAX_ORDER = 20
_DIGITS = 7
IMPOSSIBLE = -99.0
"""The format's stand-in for the logarithm of zero."""

START, END, UNKNOWN = "<s>", "</s>", "<unk>"
MARKERS = (START, END, UNKNOWN)
_OTHER_SPELLINGS = {
    **dict.fromkeys(("<S>", "!ENTER", "SENT-START", "!SENT_START"), START),
    **dict.fromkeys(("</S>", "!EXIT", "SENT-END", "!SENT_END"), END),
    **dict.fromkeys(("<UNK>", "!!UNK"), UNKNOWN),
}

_OTHER_FORMATS = {
    b"mmap lm http": ("a KenLM binary model", "give the ARPA file that it was built from"),
    b"Darpa Trigram LM": ("a Sphinx binary model", "convert it with sphinx_lm_convert -ofmt arpa"),
    b"Trie Language Model": ("a Sphinx binary model", "convert it with sphinx_lm_convert -ofmt arpa"),
    b"SRILM_BINARY": ("an SRILM binary model", "convert it with ngram -write-lm"),
    b"iARPA": ("in IRSTLM's intermediate format", "convert it with compile-lm --text=yes"),
    b"qARPA": ("in IRSTLM's quantised format", "give the ARPA file that it was made from"),
    b"blmt": ("an IRSTLM binary model", "convert it with compile-lm --text=yes"),
}
_DATA = re.compile(rb"^[ \t]*\\data\\[ \t]*$", re.MULTILINE)
_COUNT = re.compile(rb"\s*ngram[ \t]+(\d{1,9})[ \t]*=[ \t]*(\d{1,30})[ \t]*\n")
_HEADING = re.compile(rb"\s*\\(\d{1,9})-grams:[ \t]*\n")
_END = re.compile(rb"\s*\\end\\")
_LINE = re.compile(rb"\s*([^\n]{0,80})")


class Section(NamedTuple):
    """The n-grams of one order: a row of word indices each, with log10 probabilities and back-off weights."""

    words: Ints
    log_probability: Floats
    backoff: Floats


class Arpa(NamedTuple):
    """A back-off n-gram model: its vocabulary, and a section for each order from unigrams up."""

    words: Sequence[str]
    sections: Sequence[Section]


def is_arpa(data: bytes, path: Path) -> bool:
    """Return whether the data has an ARPA header. Other toolkits' binary models are refused by name."""
    return _DATA.search(_plain(data, path)) is not None


def parse_arpa(data: bytes, path: Path) -> Arpa:
    """Parse an ARPA file. Other spellings of the sentence markers and the OOV word become `MARKERS`."""
    data = _plain(data, path)
    counts, position = _header(data, path)
    scanner = Scanner()
    sections = []
    for order, promised in enumerate(counts, 1):
        heading = _HEADING.match(data, position)
        if heading and int(heading[1]) == order:
            position = heading.end()
        elif promised:
            raise _unexpected(data, position, f"\\{order}-grams:", path)
        words, log_probability, backoff, position = scanner.section(data, position, order, _room(data, position, order))
        if not (_HEADING.match(data, position) or _END.match(data, position)):
            raise _unexpected(data, position, f"a log probability, {order} word(s) and perhaps a back-off", path)
        if len(words) != promised:
            cause = f"the header promises {promised} {order}-grams, but there are {len(words)}"
            if len(words) < promised:
                raise InputError(cause, "copy the file again, or correct the count if you removed some", path)
            log.warning("%s: %s; all are used", path, cause)
        for values in (log_probability, backoff):
            np.clip(values, IMPOSSIBLE, -IMPOSSIBLE, out=values)
        sections.append(Section(words, log_probability, backoff))
    if not _END.match(data, position):
        raise _unexpected(data, position, "\\end\\", path)
    if not len(sections[0].words):
        raise InputError("has no words", "make a language model with `asrport lm`", path)
    return _merge_equal_words(_decode_words(scanner.words(), data, path), sections)


def _plain(data: bytes, path: Path) -> bytes:
    """Return bytes with ASCII separators. Most files are so already, and only their vocabulary need be decoded."""
    for mark, (name, remedy) in _OTHER_FORMATS.items():
        if data[:40].lstrip(b"\0\n\x11").startswith(mark):
            raise InputError(f"is {name}, not an ARPA file", remedy, path)
    if b"\0" in data or b"\r" in data or data.startswith(codecs.BOM_UTF8):
        return decode(data, path).encode()
    return data


def _header(data: bytes, path: Path) -> tuple[list[int], int]:
    """Return the declared n-gram count of each order, and where the header ends."""
    mark = _DATA.search(data)
    if not mark:
        raise InputError("is not an ARPA file: it has no \\data\\ line", "make one from text with `asrport lm`", path)
    counts: list[int] = []
    position = mark.end()
    while (count := _COUNT.match(data, position)) and int(count[1]) == len(counts) + 1:
        if len(counts) == MAX_ORDER:
            raise InputError(f"has more than {MAX_ORDER} orders", "use a model of a lower order", path)
        counts.append(int(count[2]))
        position = count.end()
    if not counts:
        raise _unexpected(data, position, "ngram 1=COUNT", path)
    return counts, position


def _room(data: bytes, position: int, order: int) -> int:
    """Return the most entries that the section can hold. The header is not trusted with an allocation."""
    end = data.find(b"\n\\", position)
    end = len(data) if end < 0 else end
    return 1 + min(data.count(b"\n", position, end), (end - position) // (2 * order + 1))


def _unexpected(data: bytes, position: int, expected: str, path: Path) -> InputError:
    line = _LINE.match(data, position)
    assert line
    number = data.count(b"\n", 0, line.start(1)) + 1
    if not line[1] or b"\\end\\" not in data:
        return InputError("the file is cut short, before \\end\\", "copy or make it again", path, number)
    found = line[1].decode(errors="replace").strip()
    return InputError(f"expected {expected}, but found {found!r}", "correct the line", path, number)


def _decode_words(encoded: list[bytes], data: bytes, path: Path) -> list[str]:
    try:
        words = decode(b"\n".join(encoded) + b"\n", path).split("\n")[:-1]
    except InputError:
        decode(data, path)  # raises the same error, with the line of the file
        raise
    if len(words) != len(encoded):
        raise InputError("mixes several encodings", "save it as UTF-8", path)
    return [_OTHER_SPELLINGS.get(word, word) for word in words]


def _merge_equal_words(words: list[str], sections: list[Section]) -> Arpa:
    """Merge words whose bytes differ but that are equal once normalised."""
    numbers: dict[str, int] = {}
    merged = np.array([numbers.setdefault(word, len(numbers)) for word in words], np.int32)
    if len(numbers) < len(words):
        sections = [section._replace(words=merged[section.words]) for section in sections]
    return Arpa(list(numbers), sections)


def as_stored(values: Floats) -> Floats:
    """Return log10 values as they are read back after `format_arpa` has rounded them."""
    exact = np.clip(values, IMPOSSIBLE, -IMPOSSIBLE).astype(np.float64)
    scale = 10 ** (_DIGITS - 1 - np.floor(np.log10(np.maximum(np.abs(exact), 1e-45))))
    return np.asarray(np.rint(exact * scale) / scale, np.float32)


def format_arpa(arpa: Arpa) -> bytes:
    """Return the model as an ARPA file in UTF-8."""
    spellings = np.array(arpa.words, object)
    counts = "".join(f"ngram {order}={len(section.words)}\n" for order, section in enumerate(arpa.sections, 1))
    parts = [f"\\data\\\n{counts}".encode()]
    rows_at_once = 1 << 16
    for order, section in enumerate(arpa.sections, 1):
        parts.append(f"\n\\{order}-grams:\n".encode())
        has_backoff = order < len(arpa.sections)
        row = f"%.{_DIGITS}g\t" + " ".join(["%s"] * order) + f"\t%.{_DIGITS}g" * has_backoff + "\n"
        for first in range(0, len(section.words), rows_at_once):
            rows = slice(first, first + rows_at_once)
            columns = [section.log_probability[rows], spellings[section.words[rows]], section.backoff[rows]]
            cells = np.column_stack(columns[: 2 + has_backoff])
            parts.append((row * len(cells) % tuple(cells.ravel())).encode())
    return b"".join([*parts, b"\n\\end\\\n"])
