"""Mixtures as HTK's files group them: an array for each state, whose rows are a weight, a mean and a variance."""

from collections.abc import Sequence

import numpy as np

from asrport.arrays import Floats
from asrport.model.hmm.mixtures import Mixtures


def to_rows(mixtures: Mixtures) -> list[Floats]:
    """Return an array for each state, with shape (densities, 1 + 2 * dimension)."""
    rows = np.column_stack([mixtures.weights, mixtures.means, mixtures.variances])
    return np.split(np.ascontiguousarray(rows, np.float32), mixtures.offsets[1:-1])


def from_rows(states: Sequence[Floats], counts: Floats | None = None, laplacian: bool = False) -> Mixtures:
    """Return the mixtures of arrays like those of `to_rows`. `counts` defaults to zeros."""
    size = states[0].shape[1] // 2
    weights = np.concatenate([rows[:, 0] for rows in states])
    return Mixtures(
        offsets=np.cumsum([0, *map(len, states)], dtype=np.int32),
        weights=weights,
        means=np.concatenate([rows[:, 1 : 1 + size] for rows in states]),
        variances=np.concatenate([rows[:, 1 + size :] for rows in states]),
        counts=np.zeros_like(weights) if counts is None else counts,
        laplacian=laplacian,
    )
