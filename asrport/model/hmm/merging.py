"""Summaries of many densities by few."""

from collections.abc import Sequence

import numpy as np

from asrport.arrays import Doubles, Longs
from asrport.model.hmm.mixtures import Mixtures


def summary(mixtures: Mixtures, states: Sequence[int], size: int) -> Mixtures:
    """One state of at most `size` densities that stands for all these states, each as often as it was seen."""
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
    """A row for each cluster that is not empty, with its members' shares."""
    members: Doubles = (np.unique(cluster)[:, None] == cluster) * (mass + 1e-20)
    members /= members.sum(axis=1, keepdims=True)
    return members
