"""Pronunciation dictionaries as people have them: HTK, CMU, MFA, Kaldi, and tables saved from a spreadsheet."""

import csv
import re
from pathlib import Path

from asrport.errors import InputError, log
from asrport.formats.htk_dictionary import Entry
from asrport.formats.htk_names import unquote
from asrport.formats.text import read_lines

MAX_PHONES = 1000
"""The most phones in one pronunciation."""

MIN_PROBABILITY = 1e-6
"""Stands for a probability that was rounded to zero."""

Row = tuple[int, str, str]
"""A line's number, its word, and the rest."""

_SAMPLE_LINES = 200
_HEADER_LINES = 5
_WORD_TITLE = re.compile(r"(head ?)?words?|orthograph\w*|spelling|lemma|lexeme|entry|form|token|graphemes?", re.I)
_PHONES_TITLE = re.compile(r"pron(s|unciations?)?|phon(es?|emes?|e[tm]ics?)|transcriptions?|ipa|x-?sampa|arpabet", re.I)
_PROBABILITY_TITLE = re.compile(r"prob(ability)?|weight", re.I)
_COMMENT = re.compile(r";;;|#+(\s|$)|##|//\s")
_NUMBER = re.compile(r"-?(\d+[.,]?\d*|\.\d+)([eE][-+]?\d+)?", re.A)
_VARIANT = re.compile(r"(?<=.)\(\d+\)$")
_ENCLOSED = re.compile(r"/([^/]+)/|\[([^\[\]]+)\]")
_OUTPUT = re.compile(r"\[(\S*)\]\s+(?=\S)")
_ESCAPED = re.compile(r"""\\([0-3][0-7][0-7]|["'\\])""")
_OCTAL = re.compile(r"\\[0-3][0-7][0-7]")


def read_dictionary(path: Path) -> list[Entry]:
    """The entries in the file's order. A pronunciation is cut at spaces only."""
    lines = [(n, line) for n, line in read_lines(path) if line[0] not in ";#/" or not _COMMENT.match(line)]
    delimiter = _delimiter([line for _, line in lines[:_SAMPLE_LINES]])
    rows = _table_rows(lines, delimiter, path) if delimiter else _plain_rows(lines)
    entries = _entries(rows, path)
    if not entries:
        raise InputError("holds no pronunciations", "write a word and its phones on each line", path)
    return entries


def _delimiter(sample: list[str]) -> str | None:
    """The sign that ends the first cell of most lines."""
    firsts = [found[0] for line in sample if (found := re.search("[\t;,]", re.sub('^"[^"]*"', "", line)))]
    commonest = max("\t;,", key=firsts.count)
    if firsts.count(commonest) <= 0.7 * len(sample):
        return None
    if commonest != "\t" and sum(bool(re.match(r"[^\s;,]+ +(\d,\d|[/\[])", line)) for line in sample) > len(sample) / 2:
        return None  # decimal commas, or commas between variants
    return commonest


def _plain_rows(lines: list[tuple[int, str]]) -> list[Row]:
    cut = [(number, line.split(None, 1)) for number, line in lines]
    start, _ = _header([line.split() for _, line in lines[:_HEADER_LINES]])
    return [(number, cells[0], cells[1] if len(cells) > 1 else "") for number, cells in cut[start:]]


def _header(table: list[list[str]]) -> tuple[int, list[int]]:
    """The number of rows up to the end of the header, and the columns of word, probability if any, and phones."""
    for index, cells in enumerate(table[:_HEADER_LINES]):
        word, probability, phones = (
            [column for column, cell in enumerate(cells) if any(map(title.fullmatch, re.split(r"[\s_()]", cell)))][:1]
            for title in (_WORD_TITLE, _PROBABILITY_TITLE, _PHONES_TITLE)
        )
        if phones and word != phones and (word or (phones[0] > 0 and index == 0)):
            return index + 1, (word or [0]) + probability + phones
    return 0, []


def _cells(line: str, delimiter: str) -> list[str]:
    if '"' in line and (delimiter != "\t" or re.search(r'(^|\t)"[^\t]*"(\t|$)', line)):
        try:
            return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True))
        except csv.Error:
            pass  # a lone quotation mark is part of a word, or X-SAMPA's stress
    return line.split(delimiter)


def _table_rows(lines: list[tuple[int, str]], delimiter: str, path: Path) -> list[Row]:
    table = [(n, _cells(line, delimiter)) for n, line in lines if line.strip(delimiter + ' "') and line[:4] != "sep="]
    start, columns = _header([cells for _, cells in table[:_HEADER_LINES]])
    table = table[start:]
    sample = [cells for _, cells in table[:_SAMPLE_LINES]]
    if not columns or columns == list(range(len(columns))):
        columns = _columns_before_notes(sample)
        if columns and not start:
            log.info("%s: only the first %d columns are read, as word and pronunciation", path, len(columns))
    if columns:
        table = [(n, [cells[column] if column < len(cells) else "" for column in columns]) for n, cells in table]
    rows = []
    for number, cells in table:
        word, rest = cells[0].strip(), " ".join(cells[1:]).strip()
        if " " in word:
            first, second = word.split(None, 1)
            is_phrase = rest and not _NUMBER.fullmatch(second.split()[0]) and second[0] != "["
            word, rest = ("_".join(word.split()), rest) if is_phrase else (first, f"{second} {rest}")
        rows.append((number, word, rest))
    return rows


def _columns_before_notes(sample: list[list[str]]) -> list[int]:
    """The columns up to the pronunciation, if others such as a gloss follow. One phone a cell is not that."""
    ends = []
    for cells in sample:
        texts = [c for c, cell in enumerate(cells) if c and cell.strip() and not _NUMBER.fullmatch(cell.strip())]
        texts = [c for c in texts if c == texts[-1] or not re.fullmatch(r"\[\S*\]", cells[c]) or not cells[c].isascii()]
        if texts and any(cell.strip() for cell in cells[texts[0] + 1 :]):
            first = cells[texts[0]].strip()
            ends.append(texts[0] if " " in first or len(first) > 3 else 0)
    end = max(set(ends), key=ends.count, default=0)
    return list(range(end + 1)) if end and ends.count(end) > len(ends) / 2 else []


def _word(written: str) -> str:
    if written[-1] == ")":
        written = _VARIANT.sub("", written)
    is_quoted = len(written) > 2 and written[0] == written[-1] == '"'
    return unquote(written) if is_quoted or _ESCAPED.search(written) else written


def _entries(rows: list[Row], path: Path) -> list[Entry]:
    integers_are_phones = _integers_are_phones(rows)
    entries: list[Entry] = []
    for number, word, rest in rows:
        if " #" in rest:
            rest = re.split(r" #(?: |\d*$)", rest)[0]
        if not word or not rest:
            raise InputError(
                f"{word[:80]} has no pronunciation" if word else "the word is missing",
                "write a word and its phones on each line; `asrport lexicon` makes them from a word list",
                path,
                number,
            )
        output, probability = None, 1.0
        if rest[0] == "[" and not _is_enclosed(rest) and (found := _OUTPUT.match(rest)):
            output, rest = unquote(found[1]), rest[found.end() :]
        if rest[0] in "0123456789.-":
            probability, rest = _take_numbers(rest, integers_are_phones, path, number)
        if "\\" in rest and _OCTAL.search(rest):
            rest = " ".join(map(unquote, rest.split()))
        variants = [a or b for a, b in _ENCLOSED.findall(rest)] if rest[0] in "/[" and _is_enclosed(rest) else [rest]
        for variant in variants:
            phones = tuple(variant.split())
            if not 0 < len(phones) <= MAX_PHONES:
                raise InputError(f"{word[:80]} has {len(phones)} phones", f"give it 1 to {MAX_PHONES}", path, number)
            entries.append((_word(word), phones, probability, output))
    return entries


def _is_enclosed(rest: str) -> bool:
    return not _ENCLOSED.sub("", rest).strip(" ,;~")


def _integers_are_phones(rows: list[Row]) -> bool:
    """Otherwise a leading `1` is a probability. Phones that are digits also turn up at the ends of words."""
    return (
        any(rest[-1:].isdigit() and rest.split()[-1].isdigit() for _, _, rest in rows)
        or not any(re.match(r"\d*[.,]\d", rest) for _, _, rest in rows)
        and not all(rest[:2] == "1 " for _, _, rest in rows)
    )


def _take_numbers(rest: str, integers_are_phones: bool, path: Path, line: int) -> tuple[float, str]:
    """The probability, and what follows the numbers. MFA's three further numbers concern pauses and are not used."""
    fields = rest.split()
    count = 0
    while count < len(fields) and _NUMBER.fullmatch(fields[count]):
        if integers_are_phones and fields[count].isdigit():
            break
        count += 1
    if count == len(fields):
        raise InputError("has numbers but no phones", "write the phones after the probability", path, line)
    probability = float(fields[0].replace(",", ".")) if count else 1.0
    if not 0 <= probability <= 1:
        raise InputError(f"{fields[0]} is not a probability", "give a number from 0 to 1, or none", path, line)
    return max(probability, MIN_PROBABILITY), " ".join(fields[count:])
