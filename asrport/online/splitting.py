"""Splitting densities in service: Bub and Höge, "Boosting Long-Term Adaptation of Hidden-Markov-Models: Incremental
Splitting of Probability Density Functions"."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from asrport.arrays import Doubles, Floats, Longs
from asrport.model.acoustic import Model
from asrport.model.mixtures import Mixtures, Shares
from asrport.online.memory import Arrays, Memory
from asrport.online.rules import Lesson, NearestMean, Tally
from asrport.training.statistics import Moments

LEAST_FRAMES = 20
"""With fewer, the frames' spread about their own mean is too small by chance, and every density would split."""


class Splits(NamedTuple):
    """`threshold` is the entropy that a split must save, in bits. With `merge`, each split costs another density.

    Without `most_densities`, the model may double, so that its size is bounded however long it runs.
    """

    threshold: float
    most_densities: int | None = None
    merge: bool = False


def entropy_gain(frames: Moments, means: Floats, floor: Floats) -> Doubles:
    """sum log2(spread about the present mean / spread about the frames' own) - 1 - (N / L) log2 sqrt(e), in bits."""
    after = np.maximum(frames.variances, np.maximum(floor, 1e-10))
    saved = np.log2(1 + (frames.means - means) ** 2 / after).sum(axis=1) / 2
    return np.asarray(saved - 1 - means.shape[1] / frames.counts * math.log2(math.e) / 2)


class Splitter:
    """The nearest-mean rule, at a rate that may be zero, and then the entropy test of each density that it reached."""

    def __init__(self, model: Model, rate: float | None, splits: Splits, memory: Memory) -> None:
        self._rule, self._splits, self._floor = NearestMean(model.mixtures, rate, memory), splits, model.variance_floor
        self._tally = Tally("unsplit", model.mixtures, memory)
        self._at_start = memory.recall("densities at the start", np.array(float(len(model.mixtures.weights))))

    @property
    def mixtures(self) -> Mixtures:
        return self._rule.mixtures

    @property
    def guide(self) -> Mixtures:
        return self.mixtures

    def remembered(self) -> Arrays:
        return self._rule.remembered() | self._tally.remembered() | {"densities at the start": self._at_start}

    def learn(self, lesson: Lesson) -> None:
        nearest = self._rule.pull(lesson)
        self._tally.add(lesson.frames, Shares.whole(nearest))
        rows = np.unique(nearest).astype(np.int64)
        rows = rows[self._tally.of(rows).counts >= LEAST_FRAMES]
        gains = entropy_gain(self._tally.of(rows), self.mixtures.means[rows], self._floor)
        parents = rows[np.argsort(-gains, kind="stable")][: np.count_nonzero(gains > self._splits.threshold)]
        most = self._splits.most_densities or 2 * int(self._at_start)
        pairs = closest_pairs(self.mixtures, len(parents), parents) if self._splits.merge and len(parents) else []
        room = len(pairs) if self._splits.merge else most - len(self.mixtures.weights)
        if len(parents) and room > 0:
            self._rearrange(parents[:room], pairs)

    def _rearrange(self, parents: Longs, pairs: list[tuple[int, int]]) -> None:
        """One child keeps the mean, the other takes that of the frames, and both start their tallies afresh."""
        old, children = self.mixtures, np.ones(len(self.mixtures.weights), np.int64)
        children[parents] = 2
        for kept, gone in pairs:
            _merge(old, kept, gone)
            children[gone] = 0
            for values in (self._rule.updates, *self._tally.arrays):
                values[kept] += values[gone]
        origin = np.repeat(np.arange(len(children)), children)
        weights, counts = (
            (values[origin] / children[origin]).astype(np.float32) for values in (old.weights, old.counts)
        )
        means = old.means[origin]
        means[np.cumsum(children)[parents] - 1] = self._tally.of(parents).means
        for values in self._tally.arrays:
            values[parents] = 0
        offsets = np.append(0, np.cumsum(children))[old.offsets].astype(np.int32)
        self._rule.mixtures = replace(
            old, offsets=offsets, weights=weights, means=means, variances=old.variances[origin], counts=counts
        )
        self._rule.updates = self._rule.updates[origin]
        self._tally.arrays = [values[origin] for values in self._tally.arrays]


def closest_pairs(mixtures: Mixtures, most: int, spared: Longs) -> list[tuple[int, int]]:
    """Pairs of densities of one state that share no member, closest first.

    The measure is Ward's: the squared distance of the means in units of their spread, times w1 w2 / (w1 + w2).
    """
    later = mixtures.offsets[1:][mixtures.state_of] - np.arange(len(mixtures.weights)) - 1
    first = np.repeat(np.arange(len(later)), later)
    second = first + 1 + np.arange(len(first)) - np.repeat(np.cumsum(later) - later, later)
    spread, weights = mixtures.variances**2 if mixtures.laplacian else mixtures.variances, mixtures.weights
    distances = ((mixtures.means[first] - mixtures.means[second]) ** 2 / (spread[first] + spread[second])).sum(axis=1)
    costs = distances * weights[first] * weights[second] / (weights[first] + weights[second] + 1e-30)
    pairs: list[tuple[int, int]] = []
    taken = set(spared.tolist())
    for index in np.argsort(costs, kind="stable"):
        if len(pairs) == most:
            break
        if taken.isdisjoint(pair := (int(first[index]), int(second[index]))):
            pairs.append(pair)
            taken.update(pair)
    return pairs


def _merge(mixtures: Mixtures, kept: int, gone: int) -> None:
    """The first density takes the pair's weight, mean and, unless the scale is shared, variance."""
    pair = [kept, gone]
    shares = mixtures.weights[pair] + 1e-30
    mean = np.average(mixtures.means[pair], axis=0, weights=shares)
    if not mixtures.laplacian:
        spread = mixtures.variances[pair] + (mixtures.means[pair] - mean) ** 2
        mixtures.variances[kept] = np.average(spread, axis=0, weights=shares)
    mixtures.means[kept] = mean
    mixtures.weights[kept] += mixtures.weights[gone]
    mixtures.counts[kept] += mixtures.counts[gone]
