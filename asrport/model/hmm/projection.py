"""The linear map from a window of the front end's frames to the model's space: deltas, or LDA with MLLT."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from asrport._native.projection import project
from asrport.arrays import Doubles, Floats, Ints


@dataclass(frozen=True, eq=False)
class Projection:
    """A linear map of spliced frames.

    `matrix` has a column for each value of the frames from `before` back to `after` ahead, oldest first.
    """

    matrix: Floats
    before: int
    after: int

    def __call__(self, frames: Floats, lengths: Ints | None = None) -> Floats:
        """Return the projected frames. `lengths` divides them into utterances, which no window crosses."""
        frames = np.ascontiguousarray(frames, np.float32)
        return project(frames, _or_whole(lengths, frames), *self._used, self.before, self.after)

    @property
    def by_frame(self) -> Floats:
        """The matrix, indexed by its row, the frame of the window, and the value in that frame."""
        return self.matrix.reshape(len(self.matrix), self.before + 1 + self.after, -1)

    @cached_property
    def _used(self) -> tuple[int, int, Floats]:
        """The first index, width and matrix of the range of a frame's values that is used. An encoder adds others."""
        used = np.flatnonzero(self.by_frame.any(axis=(0, 1)))
        first, end = (int(used[0]), int(used[-1]) + 1) if len(used) else (0, 1)
        matrix = self.by_frame[:, :, first:end].reshape(len(self.matrix), -1)
        return first, end - first, np.ascontiguousarray(matrix, np.float32)


def _or_whole(lengths: Ints | None, frames: Floats) -> Ints:
    return np.array([len(frames)], np.int32) if lengths is None else lengths


def transformed(frames: Floats, transform: Floats | Doubles | None) -> Floats:
    """Return A x + b for each frame x, given an affine transform [A b] such as fMLLR's. None changes nothing."""
    if transform is None:
        return frames
    frames, transform = np.ascontiguousarray(frames, np.float32), np.ascontiguousarray(transform, np.float32)
    return project(frames, _or_whole(None, frames), 0, frames.shape[1], transform, 0, 0)


def splice(frames: Floats, before: int, after: int, lengths: Ints | None = None) -> Floats:
    """Return each frame with its neighbours in one row. An utterance's first and last frames repeat at its edges."""
    lengths = _or_whole(lengths, frames)
    ends, window = np.cumsum(lengths), np.arange(len(frames))[:, None] + np.arange(-before, after + 1)
    window = window.clip(np.repeat(ends - lengths, lengths)[:, None], np.repeat(ends - 1, lengths)[:, None])
    return frames.take(window, axis=0).reshape(len(frames), (before + after + 1) * frames.shape[1])


def delta_projection(dimension: int) -> Projection:
    """Return the projection that appends HTK's deltas and accelerations, each regressed over two frames a side."""
    slope = np.arange(-2, 3) / 10
    filters = np.stack([np.eye(9)[4], np.pad(slope, 2), np.convolve(slope, slope)])
    return Projection(np.kron(filters, np.eye(dimension)).astype(np.float32), 4, 4)
