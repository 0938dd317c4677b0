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
    """An online learner's saved state, as named arrays.

    `speakers` and `words` name what some of the arrays are about. `path` is the file to name in messages.
    """

    arrays: Arrays = field(default_factory=dict)
    speakers: tuple[str, ...] = ()
    words: tuple[str, ...] = ()
    path: Path | None = None

    def recall(self, name: str, default: Array) -> Array:
        """Return a copy of the named array, or of `default` if there is none. Their shapes must agree."""
        stored = self.arrays.get(name, default)
        if stored.shape != default.shape:
            raise self._mismatch(name)
        copy = default.copy()
        copy[...] = stored
        return copy

    def for_copies(self, origin: Longs) -> "Memory":
        """Return the state for a model whose density i is a copy of density `origin[i]`. Each must have a copy."""
        arrays = dict(self.arrays)
        for name, values in self.arrays.items():
            if name.startswith(PER_DENSITY):
                if values.shape[:1] != (origin.max() + 1,):
                    raise self._mismatch(name)
                arrays[name] = values[origin]
        return replace(self, arrays=arrays)

    def _mismatch(self, name: str) -> InputError:
        return InputError(f"belongs to another model, as its {name} do not fit", _FILE.remedy, self.path)


def format_memory(memory: Memory) -> bytes:
    """Return the bytes of the file that holds this state."""
    arrays = {name: values.astype(values.dtype.newbyteorder("<"), copy=False) for name, values in memory.arrays.items()}
    listed = [(name, values.dtype.str, values.shape) for name, values in arrays.items()]
    index = {"speakers": memory.speakers, "words": memory.words, "arrays": listed}
    return _FILE.sealed(index, b"".join(values.tobytes() for values in arrays.values()))


def read_memory(path: Path) -> Memory:
    """Read a learner's saved state. A damaged file is refused."""
    arrays, start = {}, 0
    with _FILE.opened(read_bytes(path), path) as (index, body):
        for name, kind, shape in index["arrays"]:
            values = np.frombuffer(body, _TYPES[_TYPES.index(kind)], math.prod(map(int, shape)), start).reshape(shape)
            if not np.isfinite(values).all():
                raise ValueError
            arrays[str(name)], start = values, start + values.nbytes
        return Memory(arrays, tuple(map(str, index["speakers"])), tuple(map(str, index["words"])), path)
