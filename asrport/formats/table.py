"""Tables of cells: read as spreadsheets and scripts save them, and written so that a spreadsheet opens them safely."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from asrport.errors import InputError
from asrport.formats.text import read_text

NumberedRow = tuple[int, list[str]]

MAX_COLUMNS = 20_000
"""More than a spreadsheet has."""

_DELIMITERS = "\t|;,"
_SAMPLE_LINES = 50
_QUOTED_CELL = re.compile(r'"((?:[^"]|"")*+)"')
_FORMULA = re.compile(r"[' ]*[=+\-@]")
_HARMLESS = re.compile(r"[-+]?(?:[\d.]+(?:e[-+]?\d+)?|inf)|[=+\-@]")


def format_tsv(rows: Iterable[Iterable[str]]) -> str:
    """Return rows as TSV in which no cell starts a formula or runs into the next. `cell_text` undoes the escapes."""
    return "".join("\t".join(map(_safe_cell, row)) + "\n" for row in rows)


def is_formula(text: str) -> bool:
    """Return whether a spreadsheet might run this cell as a formula. Numbers and lone signs are harmless."""
    return _FORMULA.match(text) is not None and not _HARMLESS.fullmatch(text)


def _safe_cell(text: str) -> str:
    text = re.sub("[\t\r\n]", " ", text)
    if is_formula(text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if text.startswith('"') else text


def cell_text(cell: str) -> str:
    """Return a cell's text without its quotation marks, or the apostrophe that keeps it from being a formula."""
    text = _unquoted(cell)
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _unquoted(cell: str) -> str:
    quoted = _QUOTED_CELL.fullmatch(cell)
    return quoted[1].replace('""', '"') if quoted else cell


def read_cells(path: Path) -> tuple[list[NumberedRow], str]:
    """Return the rows that are not blank, each with the number of its first line, and the delimiter."""
    return parse_cells(read_text(path), path)


def parse_cells(text: str, path: Path, delimiter: str = "") -> tuple[list[NumberedRow], str]:
    """Parse a table as `read_cells` does. The delimiter is guessed unless it is given."""
    if declared := re.match(r'"?sep=(.)"?\n', text):
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        delimiter = delimiter or _delimiter(text)
    rows = _quoted_rows(text, delimiter, path)
    if rows is None:
        lines = enumerate(text.split("\n"), 1)
        rows = [(number, [_unquoted(cell) for cell in line.split(delimiter)]) for number, line in lines]
    for number, cells in rows:
        if len(cells) > MAX_COLUMNS:
            cause = f"has {len(cells):,} columns, and at most {MAX_COLUMNS:,} are read"
            raise InputError(cause, "keep only those that are needed", path, number)
    return [(number, cells) for number, cells in rows if any(map(str.strip, cells))], delimiter


def _delimiter(text: str) -> str:
    """Guess the delimiter: of the signs that most rows have, the one that is rarest in prose."""
    sample = re.sub(r'(?:^|(?<=[\t|;,]))"[^"\t]*"', "", text[:50_000], flags=re.MULTILINE)
    lines = [line for line in sample.split("\n") if line.strip()][:_SAMPLE_LINES]
    counts = Counter(sign for line in lines for sign in _DELIMITERS if sign in line)
    top_count = max(counts.values(), default=0)
    return next(sign for sign in _DELIMITERS if counts[sign] >= 0.8 * top_count)


def _quoted_rows(text: str, delimiter: str, path: Path) -> list[NumberedRow] | None:
    """Parse as CSV. Return None if quotation marks are just text, as in Common Voice, where they need not pair up."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    rows: list[NumberedRow] = []
    start = 1
    csv.field_size_limit(max(csv.field_size_limit(), min(len(text), 2**31 - 1)))  # the text is in memory already
    try:
        for cells in reader:
            rows.append((start, cells))
            start = reader.line_num + 1
    except csv.Error:
        if delimiter in "\t|":
            return None
        remedy = 'write a cell that holds one as "say ""yes""", or save the table again from a spreadsheet'
        raise InputError("has a quotation mark that does not pair up", remedy, path, start) from None
    swallows_rows = any("\n" in cell and delimiter in cell for _, cells in rows for cell in cells)
    return None if swallows_rows and delimiter in "\t|" else rows
