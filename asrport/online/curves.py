"""Learning curves, as a table and as a plot."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from asrport.formats.output_rule import OutputKind, starting_with
from asrport.formats.picture import write_picture
from asrport.formats.table import format_tsv


class Point(NamedTuple):
    """A point of a learning curve: utterances so far, the model's densities, and the held-out WER in percent."""

    utterances: int
    densities: int
    wer: float


CURVE_TABLE = OutputKind("a learning curve", starting_with("\t".join(Point._fields).encode()))


def format_curve(points: Sequence[Point]) -> str:
    """Return the curve as tab-separated text with a header."""
    rows = [Point._fields, *((str(p.utterances), str(p.densities), f"{p.wer:.2f}") for p in points)]
    return format_tsv(rows)


def plot_curve(points: Sequence[Point], path: Path, unit: str = "word") -> None:
    """Write a plot of the error rate, in words or phones, against the number of utterances."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.plot([p.utterances for p in points], [p.wer for p in points], marker="o", clip_on=False)
    axes.set(xlabel="utterances heard", ylabel=f"{unit} errors on held-out speech (%)", ylim=(0, None))
    axes.grid(alpha=0.3)
    write_picture(path, figure, 150)
