"""Maximum a posteriori (MAP) adaptation."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from asrport.arrays import Doubles, Floats
from asrport.model.acoustic import Model
from asrport.model.hmm.mixtures import Mixtures
from asrport.training.statistics import Moments, Statistics
from asrport.training.update import updated_phones


class Priors(NamedTuple):
    """The MAP prior weight (tau) of each kind of parameter, in frames. Infinity keeps that kind unchanged."""

    means: float = 10.0
    variances: float = 20.0
    weights: float = 20.0
    transitions: float = 20.0


def adapt(prior: Model, statistics: Statistics, priors: Priors, copies: float = 1.0) -> Model:
    """Return the MAP estimate: mean' = (tau mean + sum of frames) / (tau + count), and likewise the rest.

    `copies` is how many times augmentation counted each frame. The statistics may come from any model with the prior's
    densities, such as an earlier result of this function.
    """
    mixtures = adapted_mixtures(prior.mixtures, statistics.densities, priors, prior.variance_floor, copies)
    phones = updated_phones(prior, statistics.transitions / copies, min(priors.transitions, 1e12))
    return replace(prior, phones=phones, mixtures=mixtures)


def adapted_mixtures(old: Mixtures, stats: Moments, priors: Priors, floor: Floats, copies: float = 1.0) -> Mixtures:
    """Return the MAP estimate of the GMMs' means, variances and weights, with `old` as the prior."""
    counts, ml_means = stats.counts / copies, stats.means

    def data_share(frames: Doubles, tau: float) -> Doubles:
        return np.asarray(frames / np.maximum(frames + tau, 1e-10))

    means = old.means + data_share(counts, priors.means)[:, None] * (ml_means - old.means)
    variances: Floats | Doubles = old.variances
    if not old.laplacian and np.isfinite(priors.variances):
        share = data_share(counts, priors.variances)[:, None]
        variances = share * (stats.variances + (ml_means - means) ** 2) + (1 - share) * (
            old.variances + (old.means - means) ** 2
        )
        variances = np.maximum(variances, np.minimum(floor, old.variances))
    state_counts = old.by_state(counts)[old.state_of]
    share = data_share(state_counts, priors.weights)
    weights = np.maximum(share * counts / np.maximum(state_counts, 1e-10) + (1 - share) * old.weights, 1e-6)
    return Mixtures.of(old.sizes, weights, means, variances, counts, old.laplacian)
