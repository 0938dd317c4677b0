"""A picture of a confusion matrix."""

import warnings
from pathlib import Path

import numpy as np

from asrport.formats.picture import write_picture
from asrport.mapping.confusion import Confusions

_CELL_INCHES = 0.16
_MOST_INCHES = 60


def draw_confusions(confusions: Confusions, raw: bool, path: Path) -> None:
    """Write a plot of the confusion matrix, with each row scaled to its best cell.

    Columns that are among no row's three best are left out. The others follow the row that they suit best, so that a
    clean mapping is a diagonal.
    """
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    scores = confusions.scores(raw)
    shares = scores / np.maximum(scores.max(axis=1, keepdims=True), 1e-30)
    columns = np.unique(np.argsort(-shares, axis=1, kind="stable")[:, :3])
    columns = columns[np.argsort(shares[:, columns].argmax(axis=0), kind="stable")]
    cell = min(_CELL_INCHES, _MOST_INCHES / max(len(columns), len(shares)))
    style = rc_context({"text.parse_math": False, "svg.fonttype": "none", "svg.hashsalt": "", "font.size": 50 * cell})
    with style, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")  # SVG keeps the text itself
        figure = Figure((cell * len(columns) + 2.5, cell * len(shares) + 1.5), layout="constrained")
        axes = figure.subplots()
        image = axes.imshow(shares[:, columns], cmap="Blues", vmin=0, vmax=1, interpolation="nearest")
        axes.set_xticks(range(len(columns)), [confusions.label(confusions.sources[c]) for c in columns], rotation=90)
        axes.set_yticks(range(len(shares)), [confusions.label(unit) for unit in confusions.targets])
        axes.set(xlabel="heard by the source", ylabel="spoken in the target")
        figure.colorbar(image, shrink=0.5, label=f"{'raw' if raw else 'normalised'} count, relative to the row's best")
        write_picture(path, figure)
