"""The simplest transform, for classes too small for any other: a shift of the means and a scale of the variances."""

from dataclasses import replace

import numpy as np

from asrport.arrays import Ints, Longs
from asrport.model.acoustic import Model
from asrport.model.hmm.mixtures import Mixtures
from asrport.training.contexts import sum_by
from asrport.training.statistics import Moments


def phone_states(model: Model) -> Longs:
    """Return each density's monophone state: an index of its phone and state position, whatever the context."""
    root_of = np.zeros(len(model.mixtures), np.int64)
    for number, root in enumerate((root, phone.name) for phone in model.phones for root in phone.roots):
        root_of[list(model.trees.leaves(*root))] = number
    return root_of[model.mixtures.state_of]


def shifted(
    mixtures: Mixtures, stats: Moments, class_of: Longs | Ints, mean_prior: float, variance_prior: float = np.inf
) -> Mixtures:
    """Return the GMMs with one mean shift and one variance scale for each class, applied to unseen densities too.

    The priors are counts of frames that favour no change.
    """
    count, counts = int(class_of.max()) + 1, stats.counts[:, None]
    frames = sum_by(class_of, counts, count)
    shifts = sum_by(class_of, stats.sums - counts * mixtures.means, count) / (frames + mean_prior)
    means, variances = mixtures.means + shifts[class_of], mixtures.variances
    if np.isfinite(variance_prior) and not mixtures.laplacian:
        spread = (stats.squares - 2 * means * stats.sums + counts * means**2) / variances
        scales = (sum_by(class_of, spread, count) + variance_prior) / (frames + variance_prior)
        variances = (variances * scales[class_of]).astype(np.float32)
    return replace(mixtures, means=means.astype(np.float32), variances=variances)
