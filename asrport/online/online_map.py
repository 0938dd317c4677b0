"""The default online rule: MAP estimates, whose prior model is the seed adapted by MLLR."""

from dataclasses import replace

import numpy as np

from asrport.adaptation.map import Priors, adapted_mixtures
from asrport.adaptation.mllr import mean_transforms, transform_means
from asrport.adaptation.regression import regression_tree
from asrport.adaptation.shifts import phone_states, shifted
from asrport.model.acoustic import Model
from asrport.model.hmm.mixtures import Mixtures
from asrport.online.memory import PER_DENSITY, Arrays, Memory
from asrport.online.rules import RunningMoments, Update, copy_of, repack
from asrport.training.statistics import Moments

_PRIORS = Priors(means=2.0, variances=15.0, weights=8.0)
_TRANSFORM_PRIOR_FRAMES = 3000.0
_SHIFT_PRIOR_FRAMES = 50.0
_FIRST_RENEWAL_FRAMES = 1000.0
_RENEWAL_GROWTH = 1.3
_KEPT_AT_RENEWAL = 0.7
_SEED_PARTS = ("weights", "means", "variances")


class OnlineMap:
    """Online MAP adaptation, which keeps two sets of GMMs from the same running statistics.

    `prior_model` is the seed, adapted by MLLR and by one shift for each monophone state. So it also moves unseen
    densities, and has no freedom to learn that one word sounds like another. `mixtures` adds MAP estimates of each
    density's mean, variance and weight. They recognise far better, but if they label their own unsupervised updates, a
    word that has been learnt takes over its unlearnt neighbours.

    The prior model is re-estimated whenever the speech has grown by a fixed factor. The statistics decay then, and
    early mistakes with them.
    """

    def __init__(self, model: Model, memory: Memory) -> None:
        self.mixtures, self._stats = copy_of(model.mixtures), RunningMoments("heard", model.mixtures, memory)
        seed = {part: memory.recall(f"{PER_DENSITY}seed {part}", getattr(self.mixtures, part)) for part in _SEED_PARTS}
        self._seed = replace(model, mixtures=replace(self.mixtures, **seed))
        self.prior_model = replace(self._seed.mixtures, means=memory.recall(f"{PER_DENSITY}guide means", seed["means"]))
        self._frames, self._due = memory.recall("renewal", np.array([0.0, _FIRST_RENEWAL_FRAMES])).tolist()

    def remembered(self) -> Arrays:
        """Return the arrays to save."""
        seed = {f"{PER_DENSITY}seed {part}": getattr(self._seed.mixtures, part) for part in _SEED_PARTS}
        prior = {f"{PER_DENSITY}guide means": self.prior_model.means, "renewal": np.array([self._frames, self._due])}
        return self._stats.remembered() | seed | prior

    def learn(self, update: Update) -> None:
        """Add an utterance's statistics and re-estimate its states, or all states if the prior model is due."""
        self._stats.add(update.frames, update.densities)
        self._frames += len(update.frames)
        renewing = self._frames >= self._due
        if renewing:
            self.prior_model = _transformed(self._seed, self._stats.of(slice(None)))
        mixtures, states = self.mixtures, np.arange(len(self.mixtures)) if renewing else np.unique(update.states)
        rows = mixtures.densities_of(states)
        new = adapted_mixtures(self.prior_model.take(states), self._stats.of(rows), _PRIORS, self._seed.variance_floor)
        mixtures.weights[rows], mixtures.means[rows], mixtures.variances[rows] = new.weights, new.means, new.variances
        repack(mixtures, rows)
        if renewing:
            self._due = _RENEWAL_GROWTH * self._frames
            for values in self._stats.arrays:
                values *= _KEPT_AT_RENEWAL


def _transformed(seed: Model, stats: Moments) -> Mixtures:
    """Return the seed's GMMs after one MLLR transform for speech and one for silence, and then the shifts."""
    tree = regression_tree(seed, 2)
    mixtures = transform_means(
        seed.mixtures, mean_transforms(seed.mixtures, stats, tree, _TRANSFORM_PRIOR_FRAMES), tree
    )
    return shifted(mixtures, stats, phone_states(seed), _SHIFT_PRIOR_FRAMES)
