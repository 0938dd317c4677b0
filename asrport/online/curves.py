"""Learning curves, as a table and as a plot."""

import importlib.util
import io
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from asrport.errors import InputError
from asrport.formats.output import write_bytes

_PLOT_SUFFIXES = (".png", ".svg", ".pdf")


class Point(NamedTuple):
    utterances: int
    densities: int
    wer: float


def format_curve(points: Sequence[Point]) -> str:
    """Tab-separated, with a header."""
    rows = [Point._fields, *((str(one.utterances), str(one.densities), f"{one.wer:.2f}") for one in points)]
    return "".join("\t".join(row) + "\n" for row in rows)


def check_plot_target(path: Path) -> None:
    """Fail now, rather than after the work."""
    if path.suffix.lower() not in _PLOT_SUFFIXES:
        raise InputError("is not the name of a picture", f"let it end in {', '.join(_PLOT_SUFFIXES)}", path)
    if importlib.util.find_spec("matplotlib") is None:
        raise InputError("a plot needs matplotlib", "run `pip install 'asrport[plots]'`")


def plot_curve(points: Sequence[Point], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.plot([one.utterances for one in points], [one.wer for one in points], marker="o", clip_on=False)
    axes.set(xlabel="utterances heard", ylabel="word errors on held-out speech (%)", ylim=(0, None))
    axes.grid(alpha=0.3)
    picture = io.BytesIO()
    figure.savefig(picture, format=path.suffix[1:].lower(), dpi=150)
    write_bytes(path, picture.getvalue())
