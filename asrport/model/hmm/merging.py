"""Merging the GMMs of many states into one small GMM."""

from collections.abc import Sequence

import numpy as np

from asrport.arrays import Doubles, Longs
from asrport.model.hmm.mixtures import Mixtures


def merge_states(mixtures: Mixtures, states: Sequence[int], size: int) -> Mixtures:
    """Return one state of at most `size` densities that approximates these states, weighted by their occupancy.

    If there are more densities than that, their means are clustered by k-means and each cluster is merged.
    """
    pooled = mixtures.take(states)
    mass = pooled.weights * (pooled.by_state(pooled.counts) + 1)[pooled.state_of]
    if len(mass) <= size:
        return Mixtures.of([len(mass)], mass, pooled.means, pooled.variances, pooled.counts, pooled.laplacian)
    points = pooled.means / np.sqrt(pooled.variances.mean(axis=0))
    centres = points[np.sort(np.argsort(-mass, kind="stable")[: 4 * size])[:: min(4, len(mass) // size)][:size]]
    for _ in range(4):
        nearest = np.argmin((centres**2).sum(axis=1) - 2 * points @ centres.T, axis=1)
        members = _members(nearest, mass)
        centres = members @ points
    means = members @ pooled.means
    spread = members @ (pooled.means.astype(np.float64) ** 2) - means**2
    variances = members @ pooled.variances + (0 if pooled.laplacian else np.maximum(spread, 0))
    belongs = members > 0
    return Mixtures.of([len(means)], belongs @ mass, means, variances, belongs @ pooled.counts, pooled.laplacian)


def _members(cluster: Longs, mass: Doubles) -> Doubles:
    """Return a row for each non-empty cluster, with its members' weights, which sum to one."""
    members: Doubles = (np.unique(cluster)[:, None] == cluster) * (mass + 1e-20)
    members /= members.sum(axis=1, keepdims=True)
    return members
