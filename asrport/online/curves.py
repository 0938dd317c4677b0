"""Learning curves, as a table and as a plot."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from asrport.formats.output_rule import OutputKind, starting_with
from asrport.formats.picture import write_picture
from asrport.formats.table import format_tsv


class Point(NamedTuple):
    utterances: int
    densities: int
    wer: float


CURVE_TABLE = OutputKind("a learning curve", starting_with("\t".join(Point._fields).encode()))


def format_curve(points: Sequence[Point]) -> str:
    """Tab-separated, with a header."""
    rows = [Point._fields, *((str(one.utterances), str(one.densities), f"{one.wer:.2f}") for one in points)]
    return format_tsv(rows)


def plot_curve(points: Sequence[Point], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.plot([one.utterances for one in points], [one.wer for one in points], marker="o", clip_on=False)
    axes.set(xlabel="utterances heard", ylabel="word errors on held-out speech (%)", ylim=(0, None))
    axes.grid(alpha=0.3)
    write_picture(path, figure, 150)
