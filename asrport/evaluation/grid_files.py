"""Finding the TextGrids that a path stands for."""

import os
import unicodedata
from pathlib import Path


def find_textgrids(path: Path) -> dict[str, Path]:
    """The TextGrids under a folder by relative path without extension, or the one that the path names."""
    if not path.is_dir():
        return {path.stem: path}
    found = (Path(folder, name) for folder, _, names in os.walk(path) for name in names if not name.startswith("."))
    grids = sorted(file for file in found if file.suffix.lower() == ".textgrid")
    return {unicodedata.normalize("NFC", file.relative_to(path).with_suffix("").as_posix()): file for file in grids}


def are_textgrids(reference: Path, hypothesis: Path) -> bool:
    """A Kaldi folder may hold TextGrids too. Its `text` is meant unless both sides have them."""
    if not hypothesis.is_dir():
        return hypothesis.suffix.lower() == ".textgrid"
    if not (hypothesis / "text").is_file():
        return True
    return reference.is_dir() and bool(find_textgrids(reference)) and bool(find_textgrids(hypothesis))
