"""Draw character errors against minutes of training speech.

Usage: python plot.py TABLE.tsv PICTURE
"""

import csv
import sys
from collections import defaultdict
from pathlib import Path

from matplotlib.figure import Figure

COLOURS = {
    "mboshi": "#0072b2",
    "kichwa": "#d55e00",
    "gronings": "#009e73",
    "voices": "#56b4e9",
    "conversations": "#cc79a7",
}
STYLES = {
    "mixtures": {"linestyle": "--", "marker": "o", "markerfacecolor": "white"},
    "neural": {"linestyle": "-", "marker": "o"},
    "thorough": {"linestyle": ":", "marker": "s"},
}


def read_curves(table):
    curves = defaultdict(list)
    for row in csv.DictReader(table.read_text("utf-8").splitlines(), delimiter="\t"):
        curves[row["set"].partition("-")[0], row["system"]].append((int(row["minutes"]), float(row["CER"])))
    return {key: sorted(points) for key, points in curves.items()}


def draw(curves):
    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.subplots()
    for (language, system), points in curves.items():
        label = language.title() + ("" if system == "mixtures" else f", --{system}")
        axes.plot(*zip(*points, strict=True), label=label, color=COLOURS[language], **STYLES[system])
        for point in points:
            place = {"xytext": (0, 6), "textcoords": "offset points", "ha": "center"}
            axes.annotate(f"{point[1]:.1f}", point, color=COLOURS[language], fontsize=8, **place)
    minutes, errors = zip(*(point for points in curves.values() for point in points), strict=True)
    axes.set(xscale="log", xlabel="minutes of transcribed speech")
    axes.set(ylim=(0, 1.15 * max(errors) + 1), ylabel="character errors, %")
    axes.set_xticks(ticks := sorted(set(minutes)), map(str, ticks))
    axes.minorticks_off()
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=4, frameon=False, fontsize=9)
    return figure


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    draw(read_curves(Path(sys.argv[1]))).savefig(sys.argv[2], dpi=150)
