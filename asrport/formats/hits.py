"""Keyword search: lists of queries, and tables of hits with a header and tab-separated columns."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from asrport.errors import InputError
from asrport.formats.annotation.labels import NUMBER
from asrport.formats.output_rule import OutputKind, starting_with
from asrport.formats.table import cell_text, format_tsv, read_cells
from asrport.formats.text import read_lines


class Hit(NamedTuple):
    """A place where a query may be said, in seconds of the utterance or recording `id`. `score` is the chance of it."""

    query: str
    id: str
    start: float
    end: float
    score: float
    context: str = ""


HITS_TABLE = OutputKind("a table of hits", starting_with("\t".join(Hit._fields).encode()))


def format_hits(hits: Iterable[Hit]) -> str:
    """Return the text of a table of hits. Scores have six significant digits, so that small ones keep their order."""
    rows = ((h.query, h.id, f"{h.start:.2f}", f"{h.end:.2f}", f"{h.score:.6g}", h.context) for h in hits)
    return format_tsv([Hit._fields, *rows])


def read_hits(path: Path) -> list[Hit]:
    """Read a table of hits. The header says where each column is, and `context` may be missing."""
    (_, header), *rows = read_cells(path)[0] or [(1, [])]
    titles = [title.strip().lower() for title in header]
    if lacking := [name for name in Hit._fields[:-1] if name not in titles]:
        raise InputError(f"has no column {lacking[0]}", f"start it with the header {', '.join(Hit._fields)}", path, 1)
    hits = []
    for number, cells in rows:
        row = dict(zip(titles, (cell_text(cell.strip()) for cell in cells), strict=False))
        query, name, *numbers, context = (row.get(title, "") for title in Hit._fields)
        if not (query and name and all(map(NUMBER.fullmatch, numbers)) and float(numbers[0]) <= float(numbers[1])):
            remedy = "give it a query, an id, and then a start, a later end and a score, as numbers like 1.25"
            raise InputError("is not a hit", remedy, path, number)
        hits.append(Hit(query, name, float(numbers[0]), float(numbers[1]), float(numbers[2]), context))
    return hits


def read_queries(path: Path) -> list[str]:
    """Return each query of a list once. A query is a whole line, or what stands before its first tab."""
    queries = [" ".join(cell_text(line.split("\t")[0]).split()) for _, line in read_lines(path)]
    if not queries:
        raise InputError("holds no queries", "write a word or phrase on each line", path)
    return list(dict.fromkeys(queries))
