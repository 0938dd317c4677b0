"""The bundled seed."""

from pathlib import Path

from asrport.model.acoustic import Model
from asrport.model.folder import load_model
from asrport.porting.borrowing import as_seed

BUNDLED = Path(__file__).resolve().parents[1] / "seed"


def load_seed(path: Path | None) -> Model:
    """The model at this path, or the bundled one, ready to lend its phones."""
    return as_seed(load_model(path or BUNDLED))
