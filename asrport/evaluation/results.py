"""The results of `score` for any number of systems and test sets, as text, TSV or JSON."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from asrport.evaluation.tables import Cell, Table, format_table, printable
from asrport.formats.output_rule import OutputKind
from asrport.formats.table import format_tsv
from asrport.formats.text import read_text

Record = dict[str, Any]
"""One system's figures on one test set, as JSON has them."""

_OUR_LINE = re.compile(
    r'^(?: +"hypothesis": |hypothesis  |system\tset\t|reference\t.*\t\(del\)$|[WCP]ER \S|WORD: %)', re.M
)
SCORES = OutputKind("a file of scores", lambda path: _OUR_LINE.search(read_text(path)) is not None)

_DECIMALS = {"atwv": 4, "mtwv": 4, "mtwv_threshold": 4}
_FAULTS = {"missing": "missing", "extra": "without a reference", "failed": "not compared", "mismatches": "in doubt"}


class SetResult(NamedTuple):
    """All systems on one test set: their `records`, the same as `text`, and the key of the figure that sums them up.

    `parts` is the key under which a record has its figures by speaker, folder, recording or query.
    """

    records: list[Record]
    text: str
    figure: str
    parts: str


def format_figures(heading: str, records: Iterable[tuple[str, Record]], keys: Sequence[str]) -> str:
    """Return a table with a row for each named record, and a column for each key."""
    rows = [[name, *(_cell(record[key]) for key in keys)] for name, record in records]
    return format_table(Table("", [heading, *keys], rows), [0, *(_DECIMALS.get(key, 2) for key in keys)])


def _cell(value: Cell | None) -> Cell:
    return float("nan") if value is None else value


def format_sets(results: Mapping[str, SetResult], systems: Sequence[str]) -> str:
    """Return each test set's own text, and last a table of systems by sets. A lone set without a name has no table."""
    if "" in results:
        return results[""].text
    figure = next(iter(results.values())).figure
    cells = ([_cell(record[figure]) for record in result.records] for result in results.values())
    unit = next(iter(results.values())).records[0].get("unit")
    title = f"{unit[0].upper()}ER %" if unit else figure
    grid = Table("", [title, *results], list(zip(systems, *cells, strict=True)))
    parts = [f"== {printable(name)}\n{result.text}" for name, result in results.items()]
    return "\n".join([*parts, format_table(grid, [2] * len(grid.columns))])


def labelled(results: Mapping[str, SetResult], systems: Sequence[str]) -> list[Record]:
    """Return every record, after the names of its `system` and `set`."""
    return [
        {"system": system, "set": name, **record}
        for name, result in results.items()
        for system, record in zip(systems, result.records, strict=True)
    ]


def format_json(records: Sequence[Record], as_list: bool) -> str:
    """Return the records as a JSON list, or a lone one as an object unless `as_list`."""
    return json.dumps(records if as_list or len(records) > 1 else records[0], ensure_ascii=False, indent=2) + "\n"


def format_records(records: Sequence[Record], parts: str = "") -> str:
    """Return TSV with a row for each record, followed by one for each of its `parts`, such as its `speakers`."""
    rows = []
    for record in records:
        rows.append(dict(_flattened(record)))
        for name, part in record.get(parts, {}).items():
            rows.append({"system": record["system"], "set": record["set"], "part": name, **dict(_flattened(part))})
    columns = list(dict.fromkeys(["system", "set", *["part"] * bool(parts), *(key for row in rows for key in row)]))
    return format_tsv([columns, *([row.get(key, "") for key in columns] for row in rows)])


def _flattened(record: Record) -> Iterator[tuple[str, str]]:
    """Yield a record's columns. A list of names gives its length, and an interval or a comparison several columns."""
    for key, value in record.items():
        if key == "against":
            for name, test in value.items():
                yield from ((f"{column}_vs_{name}", cell) for column, cell in _flattened(test))
        elif key == "interval":
            yield from _flattened({"low": value[0], "high": value[1]})
        elif isinstance(value, list) or key == "failed":
            yield key, str(len(value))
        elif not isinstance(value, dict):
            yield key, "" if value is None else str(round(value, 4) if isinstance(value, float) else value)


def faults(records: Iterable[Record]) -> list[str]:
    """Return what keeps each record from being a whole and sound result, for `--strict`."""
    return [
        f"{record['hypothesis']}: {'the rate is' if key == 'mismatches' else len(record[key])} {what}"
        for record in records
        for key, what in _FAULTS.items()
        if record.get(key)
    ]
