"""How one aligned utterance changes the densities. A rule changes them in place, and repacks only the rows it moved."""

from typing import NamedTuple, Protocol

import numpy as np

from asrport._native import moments
from asrport._native.nearest import pull_nearest
from asrport.arrays import Doubles, Floats, Ints, Longs
from asrport.model.hmm.mixtures import Mixtures, Shares, pack
from asrport.online.memory import PER_DENSITY, Arrays, Memory
from asrport.training.statistics import Moments


class Lesson(NamedTuple):
    """The frames to learn from, each with its state, and their shares of the densities."""

    frames: Floats
    states: Ints
    densities: Shares


class Rule(Protocol):
    @property
    def mixtures(self) -> Mixtures:
        """The densities as they are now. They are the rule's own, and change with the next lesson."""

    @property
    def guide(self) -> Mixtures:
        """The densities that choose and align what is learnt without a transcript."""

    def learn(self, lesson: Lesson) -> None: ...

    def remembered(self) -> Arrays: ...


def copy_of(mixtures: Mixtures) -> Mixtures:
    return mixtures.take(np.arange(len(mixtures)))


def repack(mixtures: Mixtures, rows: Longs | Ints) -> None:
    """Let the scorer see the changes to these densities."""
    packed, changed = mixtures.packed, (mixtures.weights[rows], mixtures.means[rows], mixtures.variances[rows])
    packed.constants[rows], packed.coefficients[rows] = pack(*changed, mixtures.laplacian)


class Tally:
    """The running count, sum and sum of squares of each density's frames."""

    def __init__(self, name: str, mixtures: Mixtures, memory: Memory) -> None:
        self._names = [f"{PER_DENSITY}{name} {part}" for part in ("counts", "sums", "squares")]
        shapes = mixtures.weights.shape, mixtures.means.shape, mixtures.means.shape
        self.arrays = [memory.recall(name, np.zeros(shape)) for name, shape in zip(self._names, shapes, strict=True)]

    def add(self, frames: Floats, densities: Shares) -> None:
        moments.accumulate(frames, *densities, *self.arrays)

    def of(self, rows: Longs | Ints | slice) -> Moments:
        return Moments(*(values[rows] for values in self.arrays))

    def remembered(self) -> Arrays:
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
    def guide(self) -> Mixtures:
        return self.mixtures

    def pull(self, lesson: Lesson, paces: Doubles | float = 1.0) -> Ints:
        """Learn, and tell each frame's density. `paces` are the densities' shares of a constant rate."""
        mixtures, rates = self.mixtures, None if self._rate is None else np.full(len(self.updates), self._rate * paces)
        nearest = pull_nearest(lesson.frames, lesson.states, mixtures.offsets, mixtures.means, self.updates, rates)
        repack(mixtures, np.unique(nearest))
        return nearest

    def learn(self, lesson: Lesson) -> None:
        self.pull(lesson)

    def remembered(self) -> Arrays:
        return {f"{PER_DENSITY}updates": self.updates}
