"""Finding the TextGrids that a path stands for."""

import os
import unicodedata
from pathlib import Path

_TRANSCRIPTS = (".eaf", ".srt", ".vtt", ".txt", ".lab")


def find_textgrids(path: Path) -> dict[str, Path]:
    """Return the TextGrids under a folder by relative path without extension, or the one that the path names."""
    if not path.is_dir():
        return {path.stem: path}
    files = (Path(folder, name) for folder, _, names in os.walk(path) for name in names if not name.startswith("."))
    grids = sorted(file for file in files if file.suffix.lower() == ".textgrid")
    return {unicodedata.normalize("NFC", file.relative_to(path).with_suffix("").as_posix()): file for file in grids}


def are_textgrids(reference: Path, hypothesis: Path) -> bool:
    """Return whether to compare boundaries and not words. A folder with no transcript at all counts as TextGrids."""
    if _has_textgrids(hypothesis):
        return _has_textgrids(reference) or not reference.exists()
    others = (file for file in hypothesis.rglob("*") if file.name == "text" or file.suffix.lower() in _TRANSCRIPTS)
    return hypothesis.is_dir() and not any(others)


def _has_textgrids(path: Path) -> bool:
    return bool(find_textgrids(path)) if path.is_dir() else path.suffix.lower() == ".textgrid"
