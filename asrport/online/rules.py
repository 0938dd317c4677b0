"""Online update rules: how one aligned utterance changes the GMMs.

A rule changes them in place, and repacks only the rows that it moved.
"""

from typing import NamedTuple, Protocol

import numpy as np

from asrport._native import moments
from asrport._native.nearest import pull_nearest
from asrport.arrays import Doubles, Floats, Ints, Longs
from asrport.model.hmm.mixtures import Mixtures, Shares, pack
from asrport.online.memory import PER_DENSITY, Arrays, Memory
from asrport.training.statistics import Moments


class Update(NamedTuple):
    """The data of one update: the frames, each frame's state, and the density posteriors."""

    frames: Floats
    states: Ints
    densities: Shares


class Rule(Protocol):
    """An online update rule, which owns the GMMs that it adapts."""

    @property
    def mixtures(self) -> Mixtures:
        """The current GMMs. The next update changes them in place."""

    @property
    def prior_model(self) -> Mixtures:
        """The GMMs that decode and align the speech for unsupervised updates."""

    def learn(self, update: Update) -> None:
        """Update the GMMs from one aligned utterance."""

    def remembered(self) -> Arrays:
        """Return the arrays to save."""


def copy_of(mixtures: Mixtures) -> Mixtures:
    """Return a copy of the GMMs that can be changed in place."""
    return mixtures.take(np.arange(len(mixtures)))


def repack(mixtures: Mixtures, rows: Longs | Ints) -> None:
    """Refresh the scorer's packed parameters for these densities, after they were changed in place."""
    packed, changed = mixtures.packed, (mixtures.weights[rows], mixtures.means[rows], mixtures.variances[rows])
    packed.constants[rows], packed.coefficients[rows] = pack(*changed, mixtures.laplacian)


class RunningMoments:
    """The running count, sum and sum of squares of each density's frames."""

    def __init__(self, name: str, mixtures: Mixtures, memory: Memory) -> None:
        self._names = [f"{PER_DENSITY}{name} {part}" for part in ("counts", "sums", "squares")]
        shapes = mixtures.weights.shape, mixtures.means.shape, mixtures.means.shape
        self.arrays = [memory.recall(name, np.zeros(shape)) for name, shape in zip(self._names, shapes, strict=True)]

    def add(self, frames: Floats, densities: Shares) -> None:
        """Accumulate the frames, weighted by their density posteriors."""
        moments.accumulate(frames, *densities, *self.arrays)

    def of(self, rows: Longs | Ints | slice) -> Moments:
        """Return the moments of these densities."""
        return Moments(*(values[rows] for values in self.arrays))

    def remembered(self) -> Arrays:
        """Return the arrays to save."""
        return dict(zip(self._names, self.arrays, strict=True))


class NearestMean:
    """The rule of Bub, Köhler and Imperl, "In-Service Adaptation of Multilingual Hidden-Markov-Models".

    Each frame x takes the nearest mean of its state to (1 - a) mean + a x. The `rate` a is constant, or else the
    Bayesian 1 / (n + 1) at a density's nth update.
    """

    def __init__(self, mixtures: Mixtures, rate: float | None, memory: Memory) -> None:
        self.mixtures, self._rate = copy_of(mixtures), rate
        self.updates = memory.recall(f"{PER_DENSITY}updates", np.zeros(len(mixtures.weights)))

    @property
    def prior_model(self) -> Mixtures:
        """The current GMMs, since this rule has no separate prior model."""
        return self.mixtures

    def pull(self, update: Update, paces: Doubles | float = 1.0) -> Ints:
        """Move each frame's nearest mean towards it, and return each frame's density.

        `paces` scales a constant rate for each density.
        """
        mixtures, rates = self.mixtures, None if self._rate is None else np.full(len(self.updates), self._rate * paces)
        nearest = pull_nearest(update.frames, update.states, mixtures.offsets, mixtures.means, self.updates, rates)
        repack(mixtures, np.unique(nearest))
        return nearest

    def learn(self, update: Update) -> None:
        """Update the means from one aligned utterance."""
        self.pull(update)

    def remembered(self) -> Arrays:
        """Return the arrays to save."""
        return {f"{PER_DENSITY}updates": self.updates}
