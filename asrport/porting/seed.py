"""The bundled seed."""

import re
from collections.abc import Sequence
from pathlib import Path

from asrport.mapping.borrowing import as_seed
from asrport.mapping.sources import join_sources
from asrport.model.acoustic import Model
from asrport.model.folder import load_model

BUNDLED = Path(__file__).resolve().parents[1] / "seed"


def load_seed(path: Path | None) -> Model:
    """The model at this path, or the bundled one, ready to lend its phones."""
    return as_seed(load_model(path or BUNDLED))


def load_seeds(paths: Sequence[Path]) -> Model:
    """One seed, or several joined, with their phones tagged by their folders' names."""
    if len(paths) < 2:
        return load_seed(paths[0] if paths else None)
    names = [re.sub(r"[^\w-]", "_", path.resolve().name) for path in paths]
    tags = [name if names.count(name) == 1 else f"{name}-{number}" for number, name in enumerate(names, 1)]
    return join_sources({tag: load_seed(path) for tag, path in zip(tags, paths, strict=True)})
