"""Plots as PNG, SVG or PDF."""

import importlib.util
import io
from pathlib import Path
from typing import TYPE_CHECKING

from asrport.errors import InputError
from asrport.extras import install_remedy
from asrport.formats.output import write_bytes
from asrport.formats.output_rule import OutputKind
from asrport.formats.text import read_bytes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_UNDATED: dict[str, dict[str, None]] = {".png": {}, ".svg": {"Date": None}, ".pdf": {"CreationDate": None}}

PLOT = OutputKind("a plot", lambda path: b"Matplotlib" in read_bytes(path))


def check_can_plot(path: Path) -> None:
    """Refuse an unknown picture format or a missing matplotlib, before the work rather than after it."""
    if path.suffix.lower() not in _UNDATED:
        raise InputError("is not the name of a picture", "end it in .png, .svg or .pdf", path)
    if importlib.util.find_spec("matplotlib") is None:
        raise InputError("a plot needs matplotlib", install_remedy("plots"))


def write_picture(path: Path, figure: "Figure", dpi: int = 100) -> None:
    """Write a figure in the format that the path's suffix names, with no date in it."""
    picture = io.BytesIO()
    figure.savefig(picture, format=path.suffix[1:].lower(), dpi=dpi, metadata=_UNDATED[path.suffix.lower()])
    write_bytes(path, picture.getvalue())
