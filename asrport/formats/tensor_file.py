"""Named arrays as safetensors."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from asrport.errors import InputError
from asrport.extras import install_remedy
from asrport.formats.text import read_bytes


def format_tensors(tensors: Mapping[str, NDArray[Any]]) -> bytes:
    """Return named arrays as the bytes of a safetensors file."""
    from safetensors.numpy import save

    return save({name: np.asarray(values, order="C") for name, values in tensors.items()})


def read_tensors(path: Path, remedy: str) -> dict[str, NDArray[Any]]:
    """Read a safetensors file. One that is damaged, or holds NaN or infinity, is refused with `remedy`."""
    try:
        from safetensors import SafetensorError
        from safetensors.numpy import load
    except ImportError:
        raise InputError("needs the package safetensors", install_remedy("neural-runtime"), path) from None
    try:
        tensors: dict[str, NDArray[Any]] = load(read_bytes(path))
    except (SafetensorError, KeyError, ValueError):
        raise InputError("is truncated or damaged", remedy, path) from None
    if not all(np.isfinite(values).all() for values in tensors.values()):
        raise InputError("holds a number that is not finite", remedy, path)
    return tensors
