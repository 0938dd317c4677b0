"""The safetensors format, read a tensor at a time so that only those in use are fetched or held in memory."""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from asrport.arrays import Floats
from asrport.errors import InputError

ReadRange = Callable[[int, int], bytes]  # a file's bytes from a start to an end

_NUMBER_TYPES = {"F64": "<f8", "F32": "<f4", "F16": "<f2", "BF16": "<u2"}
_LONGEST_HEADER = 100_000_000  # the format's own limit


@dataclass(frozen=True)
class Tensor:
    """A tensor in a safetensors file, local or remote, that is read on demand."""

    read_range: ReadRange
    number_type: str
    shape: tuple[int, ...]
    start: int
    size: int  # in bytes

    def stored(self) -> bytes:
        """Return the tensor's raw bytes."""
        return self.read_range(self.start, self.start + self.size)

    def values(self) -> Floats:
        """Return the tensor as a float32 array."""
        numbers = np.frombuffer(self.stored(), _NUMBER_TYPES[self.number_type]).reshape(self.shape)
        if self.number_type == "BF16":
            return (numbers.astype(np.uint32) << 16).view(np.float32)
        return numbers.astype(np.float32, copy=False)

    def header(self, name: str) -> bytes:
        """Return the header of a safetensors file that holds this tensor alone."""
        entry = {"dtype": self.number_type, "shape": self.shape, "data_offsets": [0, self.size]}
        text = json.dumps({name: entry}).encode()
        return len(text).to_bytes(8, "little") + text


def listed_tensors(read_range: ReadRange, place: str | Path) -> dict[str, Tensor]:
    """Return the floating-point tensors that one file's header lists. `place` names the file in errors."""
    length, tensors = int.from_bytes(read_range(0, 8), "little"), {}
    try:
        if not 0 < length <= _LONGEST_HEADER:
            raise ValueError
        for name, entry in json.loads(read_range(8, 8 + length)).items():
            if name != "__metadata__" and entry["dtype"] in _NUMBER_TYPES:
                (start, end), shape = map(int, entry["data_offsets"]), tuple(map(int, entry["shape"]))
                size = math.prod(shape) * np.dtype(_NUMBER_TYPES[entry["dtype"]]).itemsize
                if min(start, *shape, 0) < 0 or end - start != size:
                    raise ValueError
                tensors[name] = Tensor(read_range, entry["dtype"], shape, 8 + length + start, size)
    except (ValueError, TypeError, KeyError, AttributeError):
        remedy = "download it again (a clone made without Git LFS holds only pointers to the weights)"
        raise InputError("is not a safetensors file", remedy, place) from None
    return tensors


def folder_tensors(folder: Path) -> dict[str, Tensor]:
    """Return the tensors of a folder's `model.safetensors`, or else of all its shards."""
    whole = folder / "model.safetensors"
    paths = [whole] if whole.is_file() else sorted(folder.glob("[!.]*.safetensors"))
    return {name: tensor for path in paths for name, tensor in listed_tensors(partial(_read, path), path).items()}


def _read(path: Path, start: int, end: int) -> bytes:
    try:
        if path.stat().st_size < end:
            raise InputError("is cut short", "download or copy it again", path)
        with path.open("rb") as file:
            file.seek(start)
            return file.read(end - start)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})", "download or copy it again", path) from None
