"""What an online learner remembers besides its model, and the file that holds it.

The file's header lists the speakers, the words and each array's name, type and shape. Its body is the arrays' bytes in
little-endian order.
"""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from asrport.arrays import Longs
from asrport.errors import InputError
from asrport.formats.sealed import SealedFormat
from asrport.formats.text import read_bytes

Array = TypeVar("Array", bound=NDArray[Any])
Arrays = dict[str, NDArray[Any]]

PER_DENSITY = "density "
"""An array whose name starts so has a row for each of the model's densities."""

_FILE = SealedFormat("learning", 1, "restore it, or delete it to go on from the model alone")
_TYPES = ("<f4", "<f8")


@dataclass(frozen=True, eq=False)
class Memory:
    """`speakers` and `words` name what some of the arrays are about. `path` is the file to name in messages."""

    arrays: Arrays = field(default_factory=dict)
    speakers: tuple[str, ...] = ()
    words: tuple[str, ...] = ()
    path: Path | None = None

    def recall(self, name: str, default: Array) -> Array:
        """A copy of the array of this name, which must be shaped like the default, or else of the default."""
        found = self.arrays.get(name, default)
        if found.shape != default.shape:
            raise self._misfit(name)
        copy = default.copy()
        copy[...] = found
        return copy

    def for_copies(self, origin: Longs) -> "Memory":
        """For a model whose densities are copies of these, with each of them among the copies."""
        arrays = dict(self.arrays)
        for name, values in self.arrays.items():
            if name.startswith(PER_DENSITY):
                if values.shape[:1] != (origin.max() + 1,):
                    raise self._misfit(name)
                arrays[name] = values[origin]
        return replace(self, arrays=arrays)

    def _misfit(self, name: str) -> InputError:
        return InputError(f"belongs to another model, as its {name} do not fit", _FILE.remedy, self.path)


def format_memory(memory: Memory) -> bytes:
    arrays = {name: values.astype(values.dtype.newbyteorder("<"), copy=False) for name, values in memory.arrays.items()}
    listed = [(name, values.dtype.str, values.shape) for name, values in arrays.items()]
    index = {"speakers": memory.speakers, "words": memory.words, "arrays": listed}
    return _FILE.sealed(index, b"".join(values.tobytes() for values in arrays.values()))


def read_memory(path: Path) -> Memory:
    arrays, start = {}, 0
    with _FILE.opened(read_bytes(path), path) as (index, body):
        for name, kind, shape in index["arrays"]:
            values = np.frombuffer(body, _TYPES[_TYPES.index(kind)], math.prod(map(int, shape)), start).reshape(shape)
            if not np.isfinite(values).all():
                raise ValueError
            arrays[str(name)], start = values, start + values.nbytes
        return Memory(arrays, tuple(map(str, index["speakers"])), tuple(map(str, index["words"])), path)
