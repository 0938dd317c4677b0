"""The files that only some models have. Any of them makes a model's format version 2."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from asrport.model.acoustic import Model


class Part(NamedTuple):
    """`contents` gives the file's bytes, or None for a model without this part. `added` reads it into a model."""

    contents: Callable[[Model], bytes | None]
    added: Callable[[Model, Path], Model]


PARTS: dict[str, Part] = {}
"""By the name of the file, in the order in which they are read."""
