"""Finding the word and the pronunciation on each line of a dictionary, whatever its delimiter, header and columns."""

import csv
import re
from collections import Counter
from pathlib import Path

from asrport.errors import InputError, log
from asrport.formats.text import read_lines, refuse_markup

Row = tuple[int, str, str]
"""A line's number, its word, and the rest."""

NUMBER = re.compile(r"-?(\d+([.,]\d*)?|\.\d+)([eE][-+]?\d+)?", re.A)

_SAMPLE_LINES = 200
_HEADER_LINES = 6
_TITLES = (
    re.compile(r"(head)?words?|orthograph\w*|spelling|lemma|lexeme|entry|form|token|graphemes?", re.I),
    re.compile(r"prob(ability)?|weight", re.I),
    re.compile(r"pron(s|unciations?)?|phon(es?|emes?|e[tm]ics?)|transcriptions?|ipa|x-?sampa|arpabet", re.I),
)
_COMMENT = re.compile(r";;;|#(\s|#|$)|//\s|sep=.?$")
_PAUSES = frozenset({"sil", "sp", "spn", "SIL", "SPN"})
_FIRST_DELIMITER = re.compile(r'(?:"[^"]*")?[^\t;,|]*([\t;,|])')
_COMMA_IN_FIELD = re.compile(r"[^\s;,]+ +(\d,\d|[/\[])")


def read_dictionary_rows(path: Path) -> list[Row]:
    """Return a dictionary's rows, without its comments and header."""
    refuse_markup(path)
    lines = _without_comments(list(read_lines(path)))
    delimiter = _delimiter([line for _, line in lines[:_SAMPLE_LINES]])
    if delimiter:
        return _table_rows(lines, delimiter, path)
    start, _ = _header([line.split() for _, line in lines[:_HEADER_LINES]])
    rows = []
    for number, line in lines[start:]:
        cells = line.split(None, 1)
        rows.append((number, cells[0], cells[1] if len(cells) > 1 else ""))
    return rows


def _without_comments(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """Drop comment lines. A sign such as `#` is a word if what follows it is made of the other words' phones."""
    marked = {number: line for number, line in lines if line[0] in ";#/s" and _COMMENT.match(line)}
    if not marked:
        return lines
    others = [line for number, line in lines if number not in marked]
    phones = _PAUSES.union(*(line.split()[1:] for line in others[:: len(others) // 5000 + 1]))

    def is_entry(line: str) -> bool:
        sign, *fields = line.split()
        known = [field in phones for field in fields if not NUMBER.fullmatch(field) and field[0] + field[-1] != "[]"]
        return len(sign) <= 3 and bool(known) and known[0] and 3 * sum(known) >= 2 * len(known)

    return [(number, line) for number, line in lines if number not in marked or is_entry(line)]


def _delimiter(sample: list[str]) -> str | None:
    """The sign that ends the first cell of most lines."""
    if sum("\t" in line for line in sample) > 0.6 * len(sample):
        return "\t"
    fielded = (line for line in sample if not _COMMA_IN_FIELD.match(line))  # decimal commas, or those between variants
    firsts = Counter(match[1] for line in fielded if (match := _FIRST_DELIMITER.match(line)))
    return next((sign for sign, count in firsts.items() if count > 0.6 * len(sample)), None)


def _header(table: list[list[str]]) -> tuple[int, list[int]]:
    """The number of rows up to the end of the header, and the columns of word, probability if any, and phones."""
    for index, cells in enumerate(table):
        word, probability, phones = (
            [column for column, cell in enumerate(cells) if any(map(title.fullmatch, re.split(r"[\s_()]", cell)))][:1]
            for title in _TITLES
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
    lines = [line for line in lines if line[1].strip(delimiter + ' "')]
    sample = [_cells(line, delimiter) for _, line in lines[:_SAMPLE_LINES]]
    start, columns = _header(sample[:_HEADER_LINES])
    has_probabilities = len(columns) == len(_TITLES)
    if not start or columns == list(range(len([title for title in sample[start - 1] if title.strip()]))):
        columns = _columns_before_notes(sample[start:], path)
    rows = []
    for number, line in lines[start:]:
        cells = _cells(line, delimiter)
        if columns:
            cells = [cells[column] if column < len(cells) else "" for column in columns]
        if has_probabilities and cells[2:] and cells[1].strip() and not NUMBER.fullmatch(cells[1].strip()):
            raise InputError(f"{cells[1][:80]} is not a probability", "give a number from 0 to 1", path, number)
        word, rest = cells[0].strip(), " ".join(cells[1:]).strip()
        if " " in word:
            first, second = word.split(None, 1)
            is_phrase = rest and not NUMBER.fullmatch(second.split()[0]) and second[0] != "["
            word, rest = ("_".join(word.split()), rest) if is_phrase else (first, f"{second} {rest}".strip())
        rows.append((number, word, rest))
    return rows


def _is_spaced(cell: str) -> bool:
    fields = cell.split()
    return len(fields) > 1 and len(cell) < 4 * len(fields)


def _columns_before_notes(sample: list[list[str]], path: Path) -> list[int]:
    """Return the columns up to the pronunciation if notes follow it, else []. One phone a cell is not notes."""
    ends: Counter[int] = Counter()
    out_of_order = 0
    for cells in sample:
        texts = [
            (c, text) for c, cell in enumerate(cells) if c and (text := cell.strip()) and not NUMBER.fullmatch(text)
        ]
        if texts and texts[0][1].lower() in ("[]", f"[{cells[0].lower()}]"):  # HTK's output symbol
            del texts[0]
        if texts and any(cell.strip() for cell in cells[texts[0][0] + 1 :]):
            column, text = texts[0]
            ends[column if " " in text or len(text) > 3 else 0] += 1
            out_of_order += not _is_spaced(text) and _is_spaced(texts[-1][1])
    phones_first = sum(_is_spaced(cells[0]) and not any(map(_is_spaced, cells[1:])) for cells in sample if cells[1:])
    if max(out_of_order, phones_first) > len(sample) / 2:
        raise InputError(
            "does not have the words in its first column and their phones next",
            "move the columns, or add a header row that names them word and pronunciation",
            path,
        )
    end = next((column for column, count in ends.items() if count > ends.total() / 2), 0)
    if end:
        log.info("%s: the pronunciation is read from column %d, and later columns are left out", path, end + 1)
    return list(range(end + 1)) if end else []
