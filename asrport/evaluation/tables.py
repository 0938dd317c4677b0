"""Tables as plain data, and their layout for a terminal."""

import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

Cell = str | int | float


class Table(NamedTuple):
    """A titled table for the terminal or a report.

    Floats are shown with one decimal. On a page, the columns named in `bars` are also drawn as bars.
    """

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    bars: Sequence[str] = ()
    note: str = ""

    def numeric_columns(self) -> list[bool]:
        """Return, for each column, whether it holds any number."""
        return [any(not isinstance(row[index], str) for row in self.rows) for index in range(len(self.columns))]


def format_cell(cell: Cell, decimals: int = 1) -> str:
    """Return a cell as text. A float that is not finite is `-`."""
    if isinstance(cell, str | int):
        return str(cell)
    return f"{cell:.{decimals}f}" if abs(cell) < float("inf") else "-"


def format_table(table: Table, decimals: Sequence[int] = ()) -> str:
    """Return the table as aligned plain text, without its title or note. `decimals` has a number for each column."""
    cells = (table.columns, *table.rows)
    rows = [list(map(printable, map(format_cell, row, decimals or [1] * len(row)))) for row in cells]
    widths = [max(map(width, column)) for column in zip(*rows, strict=True)]
    numeric = table.numeric_columns()
    return "".join("  ".join(map(pad, row, widths, numeric)).rstrip() + "\n" for row in rows)


def printable(text: str) -> str:
    """Return the text with control characters replaced by U+FFFD, so that they cannot reach the terminal."""
    return text if text.isprintable() else "".join("\ufffd" if unicodedata.category(c) == "Cc" else c for c in text)


def width(text: str) -> int:
    """Return the terminal columns that text takes: none for a combining mark, two for a Chinese character."""
    if text.isascii():
        return len(text)
    shown = (c for c in text if unicodedata.category(c) not in ("Mn", "Me", "Cf"))
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in shown)


def pad(text: str, columns: int, right: bool = False) -> str:
    """Return the text padded with spaces to a width of `columns`, right-aligned if `right`."""
    space = " " * (columns - width(text))
    return space + text if right else text + space
