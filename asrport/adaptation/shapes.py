"""Which entries of a transform [A b] are free, and the simpler shapes to fall back on when speech is scarce."""

from typing import NamedTuple

import numpy as np

from asrport.arrays import Bools, Doubles

SHAPES = ("full", "block", "diagonal", "shift", "none")
FRAMES_PER_PARAMETER = 20
"""A row is estimated only from this many frames for each of its free entries."""


class Shape(NamedTuple):
    """The structure of a transform. `free` marks the entries of [A b] that are estimated."""

    name: str
    free: Bools

    @staticmethod
    def named(name: str, dimension: int, blocks: int = 1) -> "Shape":
        """Return the shape with this name, which is one of `SHAPES`."""
        index = np.arange(dimension)
        group = {"full": 0 * index, "block": index * blocks // dimension, "diagonal": index}
        free = np.zeros((dimension, dimension + 1), bool)
        free[:, -1] = name != "none"
        if name in group:
            free[:, :-1] = group[name][:, None] == group[name]
        return Shape(name, free)

    @property
    def row_size(self) -> int:
        """The largest number of free entries in a row."""
        return int(self.free.sum(axis=1).max())


def supported_shape(wanted: str, dimension: int, blocks: int, frames: float, densities: float = np.inf) -> Shape:
    """Return the wanted shape, or the richest simpler one that so many frames and densities can determine."""
    shapes = (Shape.named(name, dimension, blocks) for name in SHAPES[SHAPES.index(wanted) :])
    return next(shape for shape in shapes if shape.row_size <= min(frames / FRAMES_PER_PARAMETER, densities))


def decouple_fixed(normal: Doubles, free: Bools) -> Doubles:
    """Return each row's normal matrix, with the entries that are not free decoupled from all others."""
    coupled = free[:, :, None] & free[:, None, :]
    return np.where(coupled | np.eye(free.shape[1], dtype=bool), normal, 0)
