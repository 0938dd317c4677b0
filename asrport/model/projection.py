"""The linear map from a window of the front end's frames to the model's space: deltas, or LDA with MLLT."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from asrport.arrays import Floats


@dataclass(frozen=True, eq=False)
class Projection:
    """`matrix` has a column for each value of the frames from `before` back to `after` ahead, oldest first."""

    matrix: Floats
    before: int
    after: int

    def __call__(self, frames: Floats) -> Floats:
        columns, matrix = self._used
        return splice(frames[:, columns], self.before, self.after) @ matrix.T

    @property
    def by_frame(self) -> Floats:
        """The matrix, indexed by its row, the frame of the window, and the value in that frame."""
        return self.matrix.reshape(len(self.matrix), self.before + 1 + self.after, -1)

    @cached_property
    def _used(self) -> tuple[slice, Floats]:
        """The range of a frame's values that count, and the matrix for those. An encoder's frame has many others."""
        used = np.flatnonzero(self.by_frame.any(axis=(0, 1)))
        columns = slice(used[0], used[-1] + 1) if len(used) else slice(None)
        return columns, self.by_frame[:, :, columns].reshape(len(self.matrix), -1)


def splice(frames: Floats, before: int, after: int) -> Floats:
    """Each frame with its neighbours in one row. The first and last frames are repeated at the edges."""
    window = np.arange(len(frames))[:, None] + np.arange(-before, after + 1)
    return frames.take(window, axis=0, mode="clip").reshape(len(frames), (before + after + 1) * frames.shape[1])


def delta_projection(dimension: int) -> Projection:
    """Each value with HTK's first and second regression coefficients, over two frames each side."""
    slope = np.arange(-2, 3) / 10
    filters = np.stack([np.eye(9)[4], np.pad(slope, 2), np.convolve(slope, slope)])
    return Projection(np.kron(filters, np.eye(dimension)).astype(np.float32), 4, 4)
