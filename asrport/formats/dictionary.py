"""Pronunciation dictionaries as people have them: HTK, CMU, MFA, Kaldi, Julius, and tables from a spreadsheet."""

import re
from pathlib import Path

from asrport.errors import InputError, log, some_of
from asrport.formats.dictionary_table import NUMBER, Row, read_dictionary_rows
from asrport.formats.htk.dictionary import Entry
from asrport.formats.htk.names import unquote

MAX_PHONES = 1000
"""The most phones in one pronunciation, and the most signs typed without a space."""

MIN_PROBABILITY = 1e-6
"""Stands for a probability that was rounded to zero."""

_VARIANT = re.compile(r"(?<=.)\(\d+\)$")
_ENCLOSED = re.compile(r"/([^/]+)/|\[([^\[\]]+)\]")
_OUTPUT = re.compile(r"\[(\S*)\]\s+(?=\S)")
_REMARK = re.compile(r"\s#(?:\s|\d*$)")
_OCTAL = re.compile(r"\\[0-3][0-7][0-7]")
_ESCAPED = re.compile(_OCTAL.pattern + r"""|\\["'\\]""")
_DECIMAL = re.compile(r"\d*[.,]\d|\d[eE]-\d", re.A)
_JULIUS_CLASS = re.compile(r"@-?\d*\.?\d+(?:[eE]-?\d+)?\s+(\S+)\s+(\[.*)")
_NULL_WORDS = frozenset({"!ENTER", "!EXIT", "!NULL"})
_MARKED_STARTS = frozenset("0123456789.-[/")


def read_dictionary(path: Path) -> list[Entry]:
    """Return a dictionary's entries in the file's order. A pronunciation is split at spaces only."""
    rows = _without_null_words(_without_title(read_dictionary_rows(path), path), path)
    rows = _without_classes(rows, path)
    if not rows:
        raise InputError("holds no pronunciations", "write a word and its phones on each line", path)
    one_is_probability = _one_is_probability(rows)
    entries: list[Entry] = []
    for number, word, rest in rows:
        if not word or not rest:
            raise InputError(
                f"{word[:80]} has no pronunciation" if word else "the word is missing",
                "write a word and its phones on each line, or have `asrport lexicon --language CODE` write them",
                path,
                number,
            )
        if word[-1] in ')"' or "\\" in word or "\u200b" in word:
            word = _word(word)
        if rest[0] in _MARKED_STARTS or "#" in rest or "\\" in rest or len(rest) > MAX_PHONES:
            entries += _marked_entries((number, word, rest), one_is_probability, path)
        else:
            entries.append((word, tuple(rest.split()), 1.0, None))
    return entries


def read_word_list(path: Path) -> list[str]:
    """Return the first column of a word list or dictionary, each word once and in the file's order."""
    rows = _without_classes(_without_title(read_dictionary_rows(path), path), path)
    words = [_word(word) for _, word, _ in rows if word]
    if not words:
        raise InputError("holds no words", "write one word on each line", path)
    return list(dict.fromkeys(words))


def _without_null_words(rows: list[Row], path: Path) -> list[Row]:
    """Drop HTK's words of no sound, such as `!ENTER []`, which only mark places in a network."""
    null = {word for _, word, rest in rows if rest == "[]" or (not rest and word in _NULL_WORDS)}
    if null:
        log.info("%s: without any sound, so passed over: %s", path, some_of(sorted(null)))
    return [row for row in rows if row[1] not in null or row[2] not in ("", "[]")] if null else rows


def _without_classes(rows: list[Row], path: Path) -> list[Row]:
    """Return the rows with each of Julius's `<class> @-0.3 word [output] phones` cut down to its word."""
    members = {row[0]: match for row in rows if row[2][:1] == "@" and (match := _JULIUS_CLASS.match(row[2]))}
    if not members:
        return rows
    classes = dict.fromkeys(word for number, word, _ in rows if number in members)
    log.warning("%s: the words of Julius's classes are read as plain words: %s", path, some_of(classes))
    return [(n, members[n][1], members[n][2]) if n in members else (n, word, rest) for n, word, rest in rows]


def _without_title(rows: list[Row], path: Path) -> list[Row]:
    """Drop a title or header in any language: a first row with long words where the others have short phones."""
    others = [field for _, _, rest in rows[1:50] for field in rest.split()]
    longest = max(map(len, others), default=0)
    if len(others) < 2 * len(rows[1:50]) or not 0 < longest <= 4:
        return rows
    number, word, rest = rows[0]
    is_bracketed = word[:1] in "<[{!"
    if is_bracketed or not any(len(field) > 5 and field.isalpha() for field in rest.split()):
        return rows
    log.warning("%s:%d: taken as a header and left out: %s %s", path, number, word[:80], rest[:80])
    return rows[1:]


def _word(written: str) -> str:
    word = _VARIANT.sub("", written.replace("\u200b", ""))
    is_quoted = len(word) > 2 and word[0] == word[-1] == '"'
    return unquote(word) if is_quoted or _ESCAPED.search(word) else word


def _marked_entries(row: Row, one_is_probability: bool, path: Path) -> list[Entry]:
    """The entries of a line that may hold more than phones: an output symbol, numbers, brackets or a remark."""
    number, word, rest = row
    rest, output = _REMARK.split(rest)[0], None
    if not _is_enclosed(rest) and (match := _OUTPUT.match(rest)):
        output, rest = unquote(match[1]), rest[match.end() :]
    fields = rest.split()
    if any(len(field) > MAX_PHONES for field in fields):
        raise InputError(f"has over {MAX_PHONES} signs without a space", "check that this is a lexicon", path, number)
    count = _count_numbers(fields, one_is_probability)
    probability = float(fields[0].replace(",", ".")) if count else 1.0
    if not 0 <= probability <= 1:
        raise InputError(f"{fields[0][:80]} is not a probability", "give a number from 0 to 1, or none", path, number)
    rest = " ".join(unquote(field) if _OCTAL.search(field) else field for field in fields[count:])
    variants = [a or b for a, b in _ENCLOSED.findall(rest)] if _is_enclosed(rest) else [rest.removeprefix("[]")]
    entries = [(word, tuple(variant.split()), max(probability, MIN_PROBABILITY), output) for variant in variants]
    for _, phones, _, _ in entries:
        if not 0 < len(phones) <= MAX_PHONES:
            raise InputError(f"{word[:80]} has {len(phones)} phones", f"give it 1 to {MAX_PHONES}", path, number)
    return entries


def _is_enclosed(rest: str) -> bool:
    return rest.startswith(("/", "[")) and not _ENCLOSED.sub("", rest).strip(" ,;~")


def _one_is_probability(rows: list[Row]) -> bool:
    """Whether a `1` after a word is a probability. Phones may be digits too, but those also end words."""
    numbered = [rest for _, _, rest in rows if rest[:1].isdigit()]
    has_decimals = any(map(_DECIMAL.match, numbered))
    if len(numbered) == len(rows):
        return has_decimals or all(rest.startswith("1 ") for rest in numbered)
    return has_decimals and not any(rest.rpartition(" ")[2].isdigit() for _, _, rest in rows)


def _count_numbers(fields: list[str], one_is_probability: bool) -> int:
    """Count the leading numbers: a probability, perhaps with MFA's and Kaldi's three silence figures (unused)."""
    leading = next((index for index, field in enumerate(fields) if not NUMBER.fullmatch(field)), len(fields))
    decimals = [index for index in range(min(leading, 4)) if not fields[index].lstrip("-").isdigit()]
    count = decimals[-1] + 1 if decimals else int(one_is_probability and leading > 0)
    return 4 if count > 1 and leading >= 4 else count
