"""The weights of a model combination: a table of tab-separated columns under a line that names the format."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from asrport.errors import InputError
from asrport.formats.annotation.labels import NUMBER
from asrport.formats.output_rule import OutputKind, starting_with
from asrport.formats.table import format_tsv
from asrport.formats.text import read_lines

MARK = "# asrport combination"
VERSION = 1
WEIGHTS_TABLE = OutputKind("a table of weights", starting_with(MARK.encode()))
_REMEDY = "write it again with `asrport combine`, without --weights"


class WeightTable(NamedTuple):
    """Combination weights, with a row for each feature and a column for each system."""

    features: Sequence[str]
    systems: Mapping[str, Sequence[float]]


def format_weights(table: WeightTable) -> str:
    """Return the text of a weights file. Its last row, `end`, shows that it is not truncated."""
    rows = zip(
        table.features, *([f"{weight:.6g}" for weight in column] for column in table.systems.values()), strict=True
    )
    return f"{MARK} {VERSION}\n" + format_tsv([("feature", *table.systems), *rows, ("end",)])


def read_weights(path: Path) -> WeightTable:
    """Read a weights file. Names of features and systems come back in lower case."""
    lines = [(number, line.lower().split()) for number, line in read_lines(path)]
    if not lines or lines[0][1][:-1] != MARK.split():
        raise InputError("does not hold the weights of a combination", _REMEDY, path)
    if (version := lines[0][1][-1]) != str(VERSION):
        raise InputError(
            f"has format version {version[:20]}, and this release reads {VERSION}", "upgrade asrport", path
        )
    if len(lines) < 4 or lines[-1][1] != ["end"]:
        raise InputError("is truncated: its last line is not `end`", _REMEDY, path)
    (_, (_, *systems)), *rows = lines[1:-1]
    for number, row in rows:
        if len(row) != len(systems) + 1 or not all(map(NUMBER.fullmatch, row[1:])):
            raise InputError(f"is not a feature and {len(systems)} weights", _REMEDY, path, number)
    columns = {system: [float(row[index]) for _, row in rows] for index, system in enumerate(systems, 1)}
    return WeightTable([row[0] for _, row in rows], columns)
