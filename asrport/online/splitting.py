"""Online splitting of densities.

See Bub and Höge, "Boosting Long-Term Adaptation of Hidden-Markov-Models: Incremental Splitting of Probability Density
Functions".
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from asrport.arrays import Doubles, Floats, Ints, Longs
from asrport.model.acoustic import Model
from asrport.model.hmm.mixtures import Mixtures, Shares
from asrport.online.memory import PER_DENSITY, Arrays, Memory
from asrport.online.rules import NearestMean, RunningMoments, Update
from asrport.training.statistics import Moments

MIN_VISITS = 20
"""Utterances that must have reached a density. With fewer, the spread of its frames is itself too uncertain."""

CHILD_PACE = 0.05
"""A child's share of a constant rate. Its mean rests on many utterances, which the whole rate would forget in a few."""

_WEIGHT_PRIOR_FRAMES = 20.0
_PACES = f"{PER_DENSITY}paces"


class Splits(NamedTuple):
    """The options of online splitting. `threshold` is the entropy that a split must save beyond its cost, in bits.

    With `merge`, each split is paid for by merging two other densities. Without `most_densities`, the model may double,
    so that its size is bounded however long it runs. `published` asks for the paper's test and children, without our
    additions.
    """

    threshold: float
    most_densities: int | None = None
    merge: bool = False
    published: bool = False


def entropy_gain(before: Doubles, after: Doubles, visits: Doubles) -> Doubles:
    """Return the net entropy that each split saves, in bits a frame, from the variances before and after.

    The gain is sum log2(deviation before / deviation after) - 1 - (N / 2L) log2 L, for N dimensions and L `visits`.

    L counts utterances, not frames: neighbouring frames are so alike that together they are one observation. The cost
    of the new mean is that of Schwarz, "Estimating the Dimension of a Model". The paper's (N / L) log2 sqrt(e) holds
    for one test, and this one is repeated after every utterance.
    """
    return np.asarray(np.log2(before / after).sum(axis=1) / 2 - 1 - before.shape[1] * np.log2(visits) / (2 * visits))


def published_gain(before: Doubles, after: Doubles, frames: Doubles) -> Doubles:
    """Return the paper's net gain: sum log2(deviation before / deviation after) - 1 - (N / L) log2 sqrt(e).

    L is the number of `frames`.
    """
    return np.asarray(np.log2(before / after).sum(axis=1) / 2 - 1 - before.shape[1] / (frames * np.log(4)))


class Children(NamedTuple):
    """Proposed splits: two means for each of the `parents`, and the fraction of its variance that is left."""

    parents: Longs
    first: Doubles
    second: Doubles
    narrowing: Doubles


class SplitStatistics:
    """The split statistics of each density: its frames since its last split, their utterance count and upper half.

    A frame is in the upper half if it lies beyond the frames' mean, on the line through the two halves' means. The
    line is that of earlier utterances, so it turns towards two modes, and cannot be fitted to the frame that it judges.
    """

    _NAMES = tuple(f"{PER_DENSITY}unsplit {part}" for part in ("visits", "upper counts", "upper sums"))

    def __init__(self, mixtures: Mixtures, memory: Memory) -> None:
        self._tally = RunningMoments("unsplit", mixtures, memory)
        counts, sums, _ = self._tally.arrays
        # A file without halves has its frames shared evenly between them.
        defaults = np.minimum(counts, 1), counts / 2, sums / 2
        self.visits, self._upper_counts, self._upper_sums = map(memory.recall, self._NAMES, defaults)

    @property
    def arrays(self) -> list[Doubles]:
        """All the statistics, each with a row for each density."""
        return [*self._tally.arrays, self.visits, self._upper_counts, self._upper_sums]

    def keep(self, rows: Longs) -> None:
        """Keep only these densities' rows, in this order. A row may repeat."""
        *self._tally.arrays, self.visits, self._upper_counts, self._upper_sums = (part[rows] for part in self.arrays)

    def remembered(self) -> Arrays:
        """Return the arrays to save."""
        return self._tally.remembered() | dict(zip(self._NAMES, self.arrays[3:], strict=True))

    def add(self, frames: Floats, densities: Ints, scale: Floats) -> None:
        """Add one utterance's frames. `scale` is a variance for each dimension, which makes them comparable."""
        earlier = self._tally.of(densities)
        line = (
            self._upper_sums[densities] * earlier.counts[:, None] - earlier.sums * self._upper_counts[densities, None]
        )
        upper = (((frames - earlier.means) * line / scale).sum(axis=1) > 0) | (earlier.counts == 0)
        self._tally.add(frames, Shares.whole(densities))
        np.add.at(self._upper_counts, densities[upper], 1)
        np.add.at(self._upper_sums, densities[upper], frames[upper])
        self.visits[np.unique(densities)] += 1

    def of(self, rows: Longs) -> tuple[Moments, Doubles, Doubles]:
        """Return the densities' moments, and the means of their lower and upper halves.

        An empty half lies at the mean of all the frames.
        """
        frames, above = self._tally.of(rows), self._upper_counts[rows, None]
        excess = self._upper_sums[rows] - above * frames.means
        below = frames.counts[:, None] - above
        return frames, frames.means - excess / np.maximum(below, 0.5), frames.means + excess / np.maximum(above, 0.5)


class Splitter:
    """The update rule that splits: the nearest-mean rule, whose rate may be zero, and then an entropy test."""

    def __init__(self, model: Model, rate: float | None, splits: Splits, memory: Memory) -> None:
        self._rule, self._splits = NearestMean(model.mixtures, rate, memory), splits
        self._means_stay, self._floor = rate == 0, np.maximum(model.variance_floor, 1e-10)
        self._evidence = SplitStatistics(model.mixtures, memory)
        self._paces = memory.recall(_PACES, np.ones(len(model.mixtures.weights)))
        self._at_start = memory.recall("densities at the start", np.array(float(len(model.mixtures.weights))))
        self._scale = memory.recall("scale", _spreads(model.mixtures).mean(axis=0))

    @property
    def mixtures(self) -> Mixtures:
        """The current GMMs."""
        return self._rule.mixtures

    @property
    def prior_model(self) -> Mixtures:
        """The current GMMs, since this rule has no separate prior model."""
        return self.mixtures

    def remembered(self) -> Arrays:
        """Return the arrays to save."""
        arrays = {"densities at the start": self._at_start, "scale": self._scale, _PACES: self._paces}
        return self._rule.remembered() | self._evidence.remembered() | arrays

    def learn(self, update: Update) -> None:
        """Update the means, and split those of the utterance's densities that pass the test, while there is room."""
        nearest = self._rule.pull(update, self._paces)
        self._evidence.add(update.frames, nearest, self._scale)
        rows = np.unique(nearest).astype(np.int64)
        children = self._as_published(rows) if self._splits.published else self._worthwhile(rows)
        if not (wanted := len(children.parents)):
            return
        limit = self._splits.most_densities or 2 * int(self._at_start)
        pairs = closest_pairs(self.mixtures, wanted, children.parents) if self._splits.merge else []
        room = len(pairs) if self._splits.merge else limit - len(self.mixtures.weights)
        if room > 0:
            self._rearrange(Children._make(values[:room] for values in children), pairs)

    def _as_published(self, rows: Longs) -> Children:
        """Return the splits that pass the paper's test, best first. One child keeps the mean; one takes the frames'.

        The paper does not say how many frames give a deviation. A few would always pass, so a density needs more frames
        than it has dimensions.
        """
        rows = rows[self._evidence.of(rows)[0].counts > self.mixtures.dimension]
        frames, means = self._evidence.of(rows)[0], self.mixtures.means[rows].astype(np.float64)
        spread = np.maximum(frames.variances, self._floor)
        best = self._passing(published_gain(spread + (frames.means - means) ** 2, spread, frames.counts))
        return Children(rows[best], means[best], frames.means[best], np.ones_like(spread[best]))

    def _passing(self, gains: Doubles) -> Longs:
        """Return the indices of the gains above the threshold, largest first."""
        return np.argsort(-gains, kind="stable")[: np.count_nonzero(gains > self._splits.threshold)]

    def _worthwhile(self, rows: Longs) -> Children:
        """Return the splits that save enough entropy, best first.

        Frames with two modes give a child to each. Frames that lie away from a mean that stays give one child their
        mean, and the other keeps the old one. A mean that moves needs no such help, and its offset is only noise.
        """
        rows = rows[self._evidence.visits[rows] >= MIN_VISITS]
        (frames, lower, upper), visits = self._evidence.of(rows), self._evidence.visits[rows]
        spread, means = np.maximum(frames.variances, self._floor), self.mixtures.means[rows]
        within = np.maximum(spread - (upper - frames.means) * (frames.means - lower), self._floor)
        by_modes = entropy_gain(spread, within, visits)
        by_offset = entropy_gain(spread + self._means_stay * (frames.means - means) ** 2, spread, visits)
        best, two = self._passing(np.maximum(by_modes, by_offset)), (by_modes > by_offset)[:, None]
        first, second = np.where(two, lower, means), np.where(two, upper, frames.means)
        return Children(rows[best], first[best], second[best], np.where(two, within / spread, 1)[best])

    def _rearrange(self, children: Children, pairs: list[tuple[int, int]]) -> None:
        """Apply the splits and merges. A child has half its parent's weight, and empty statistics."""
        old, parents, copies = self.mixtures, children.parents, np.ones(len(self.mixtures.weights), np.int64)
        copies[parents] = 2
        for kept, gone in pairs:
            _merge(old, kept, gone)
            copies[gone] = 0
            self._rule.updates[kept] += self._rule.updates[gone]
        if not self._splits.published:
            self._reweigh(np.unique(old.state_of[parents]))
            self._paces[parents] = CHILD_PACE
        for values in self._evidence.arrays:
            values[[*parents, *(kept for kept, _ in pairs)]] = 0
        if not old.laplacian:
            old.variances[parents] = np.maximum(old.variances[parents] * children.narrowing, self._floor)
        origin, ends = np.repeat(np.arange(len(copies)), copies), np.cumsum(copies)
        weights, counts = ((values[origin] / copies[origin]).astype(np.float32) for values in (old.weights, old.counts))
        means = old.means[origin]
        means[ends[parents] - 2], means[ends[parents] - 1] = children.first, children.second
        offsets = np.append(0, ends)[old.offsets].astype(np.int32)
        self._rule.mixtures = replace(
            old, offsets=offsets, weights=weights, means=means, variances=old.variances[origin], counts=counts
        )
        self._rule.updates = self._rule.updates[origin] / copies[origin]
        self._evidence.keep(origin)
        self._paces = self._paces[origin]

    def _reweigh(self, states: Ints) -> None:
        """Re-estimate the weights from frame counts, or halving would rank a busy density below idle ones."""
        mixtures = self.mixtures
        for state in states:
            rows = mixtures.densities_of([state])
            frames = self._rule.updates[rows] + _WEIGHT_PRIOR_FRAMES * mixtures.weights[rows]
            mixtures.weights[rows] = frames / frames.sum()


def _spreads(mixtures: Mixtures) -> Floats:
    return mixtures.variances**2 if mixtures.laplacian else mixtures.variances


def closest_pairs(mixtures: Mixtures, limit: int, spared: Longs) -> list[tuple[int, int]]:
    """Return up to `limit` disjoint pairs of densities, each within a state, closest first and none in `spared`.

    The measure is Ward's: the squared distance of the means in units of their spread, times w1 w2 / (w1 + w2).
    """
    later = mixtures.offsets[1:][mixtures.state_of] - np.arange(len(mixtures.weights)) - 1
    first = np.repeat(np.arange(len(later)), later)
    second = first + 1 + np.arange(len(first)) - np.repeat(np.cumsum(later) - later, later)
    spread, weights = _spreads(mixtures), mixtures.weights
    distances = ((mixtures.means[first] - mixtures.means[second]) ** 2 / (spread[first] + spread[second])).sum(axis=1)
    costs = distances * weights[first] * weights[second] / (weights[first] + weights[second] + 1e-30)
    pairs: list[tuple[int, int]] = []
    taken = set(spared.tolist())
    for index in np.argsort(costs, kind="stable"):
        if len(pairs) == limit:
            break
        if taken.isdisjoint(pair := (int(first[index]), int(second[index]))):
            pairs.append(pair)
            taken.update(pair)
    return pairs


def _merge(mixtures: Mixtures, kept: int, gone: int) -> None:
    """Merge density `gone` into `kept`, which takes the pair's weight, mean and, unless Laplacian, variance."""
    pair = [kept, gone]
    shares = mixtures.weights[pair] + 1e-30
    mean = np.average(mixtures.means[pair], axis=0, weights=shares)
    if not mixtures.laplacian:
        spread = mixtures.variances[pair] + (mixtures.means[pair] - mean) ** 2
        mixtures.variances[kept] = np.average(spread, axis=0, weights=shares)
    mixtures.means[kept] = mean
    mixtures.weights[kept] += mixtures.weights[gone]
    mixtures.counts[kept] += mixtures.counts[gone]
