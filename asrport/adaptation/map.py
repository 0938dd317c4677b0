"""Maximum a posteriori adaptation."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from asrport.arrays import Doubles, Floats
from asrport.model.acoustic import Model
from asrport.model.hmm.mixtures import Mixtures
from asrport.training.statistics import Moments, Statistics
from asrport.training.update import updated_phones


class Priors(NamedTuple):
    """How many frames the model's own means, variances, weights and transitions count as. Infinity keeps them."""

    means: float = 10.0
    variances: float = 20.0
    weights: float = 20.0
    transitions: float = 20.0


def adapt(prior: Model, statistics: Statistics, priors: Priors, copies: float = 1.0) -> Model:
    """mean' = (tau mean + sum of frames) / (tau + count), and likewise the rest. Frames were counted `copies` times.

    The statistics may come from any model with the prior's densities, such as an earlier result of this function.
    """
    mixtures = adapted_mixtures(prior.mixtures, statistics.densities, priors, prior.variance_floor, copies)
    phones = updated_phones(prior, statistics.transitions / copies, min(priors.transitions, 1e12))
    return replace(prior, phones=phones, mixtures=mixtures)


def adapted_mixtures(old: Mixtures, heard: Moments, priors: Priors, floor: Floats, copies: float = 1.0) -> Mixtures:
    counts, seen = heard.counts / copies, heard.means

    def trust(frames: Doubles, tau: float) -> Doubles:
        return np.asarray(frames / np.maximum(frames + tau, 1e-10))

    means = old.means + trust(counts, priors.means)[:, None] * (seen - old.means)
    variances: Floats | Doubles = old.variances
    if not old.laplacian and np.isfinite(priors.variances):
        share = trust(counts, priors.variances)[:, None]
        variances = share * (heard.variances + (seen - means) ** 2) + (1 - share) * (
            old.variances + (old.means - means) ** 2
        )
        variances = np.maximum(variances, np.minimum(floor, old.variances))
    state_counts = old.by_state(counts)[old.state_of]
    share = trust(state_counts, priors.weights)
    weights = np.maximum(share * counts / np.maximum(state_counts, 1e-10) + (1 - share) * old.weights, 1e-6)
    return Mixtures.of(old.sizes, weights, means, variances, counts, old.laplacian)
