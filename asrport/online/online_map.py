"""The default online rule: MAP estimates about a seed that transforms move."""

from dataclasses import replace

import numpy as np

from asrport.adaptation.map import Priors, adapted_mixtures
from asrport.adaptation.mllr import mean_transforms, moved
from asrport.adaptation.regression import regression_tree
from asrport.adaptation.shifts import phone_states, shifted
from asrport.model.acoustic import Model
from asrport.model.hmm.mixtures import Mixtures
from asrport.online.memory import PER_DENSITY, Arrays, Memory
from asrport.online.rules import Lesson, Tally, copy_of, repack
from asrport.training.statistics import Moments

_PRIORS = Priors(means=2.0, variances=15.0, weights=8.0)
_TRANSFORM_PRIOR_FRAMES = 3000.0
_SHIFT_PRIOR_FRAMES = 50.0
_FIRST_RENEWAL_FRAMES = 1000.0
_RENEWAL_GROWTH = 1.3
_KEPT_AT_RENEWAL = 0.7
_SEED_PARTS = ("weights", "means", "variances")


class GuidedMap:
    """Two sets of densities from one tally of the speech heard.

    The `guide` is the seed, moved by MLLR and by one shift for each state of a phone in all its contexts. So it also
    moves the densities not yet heard, and has no freedom to learn that one word sounds like another. `mixtures` adds
    MAP estimates of each density's mean, variance and weight. They recognise far better, but left to choose their
    own lessons, a word that has been learnt takes over its unlearnt neighbours.

    The guide is renewed whenever the speech has grown by a share. The tally fades then, and early mistakes with it.
    """

    def __init__(self, model: Model, memory: Memory) -> None:
        self.mixtures, self._heard = copy_of(model.mixtures), Tally("heard", model.mixtures, memory)
        seed = {part: memory.recall(f"{PER_DENSITY}seed {part}", getattr(self.mixtures, part)) for part in _SEED_PARTS}
        self._seed = replace(model, mixtures=replace(self.mixtures, **seed))
        self.guide = replace(self._seed.mixtures, means=memory.recall(f"{PER_DENSITY}guide means", seed["means"]))
        self._frames, self._due = memory.recall("renewal", np.array([0.0, _FIRST_RENEWAL_FRAMES])).tolist()

    def remembered(self) -> Arrays:
        seed = {f"{PER_DENSITY}seed {part}": getattr(self._seed.mixtures, part) for part in _SEED_PARTS}
        guide = {f"{PER_DENSITY}guide means": self.guide.means, "renewal": np.array([self._frames, self._due])}
        return self._heard.remembered() | seed | guide

    def learn(self, lesson: Lesson) -> None:
        self._heard.add(lesson.frames, lesson.densities)
        self._frames += len(lesson.frames)
        renewing = self._frames >= self._due
        if renewing:
            self.guide = _transformed(self._seed, self._heard.of(slice(None)))
        mixtures, states = self.mixtures, np.arange(len(self.mixtures)) if renewing else np.unique(lesson.states)
        rows = mixtures.densities_of(states)
        new = adapted_mixtures(self.guide.take(states), self._heard.of(rows), _PRIORS, self._seed.variance_floor)
        mixtures.weights[rows], mixtures.means[rows], mixtures.variances[rows] = new.weights, new.means, new.variances
        repack(mixtures, rows)
        if renewing:
            self._due = _RENEWAL_GROWTH * self._frames
            for values in self._heard.arrays:
                values *= _KEPT_AT_RENEWAL


def _transformed(seed: Model, heard: Moments) -> Mixtures:
    """One transform for speech and one for silence, and then the shifts."""
    tree = regression_tree(seed, 2)
    mixtures = moved(seed.mixtures, mean_transforms(seed.mixtures, heard, tree, _TRANSFORM_PRIOR_FRAMES), tree)
    return shifted(mixtures, heard, phone_states(seed), _SHIFT_PRIOR_FRAMES)
