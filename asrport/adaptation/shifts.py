"""The simplest transform, for classes too small for any other: a shift of the means and a scale of the variances."""

from dataclasses import replace

import numpy as np

from asrport.arrays import Ints, Longs
from asrport.model.acoustic import Model
from asrport.model.hmm.mixtures import Mixtures
from asrport.training.contexts import sum_by
from asrport.training.statistics import Moments


def phone_states(model: Model) -> Longs:
    """For each density, a number for its state of a phone, whatever the context."""
    root_of = np.zeros(len(model.mixtures), np.int64)
    for number, root in enumerate((root, phone.name) for phone in model.phones for root in phone.roots):
        root_of[list(model.trees.leaves(*root))] = number
    return root_of[model.mixtures.state_of]


def shifted(
    mixtures: Mixtures, heard: Moments, class_of: Longs | Ints, mean_prior: float, variance_prior: float = np.inf
) -> Mixtures:
    """Each class moved as a whole towards its frames, heard or not. The priors are frames that favour no change."""
    count, counts = int(class_of.max()) + 1, heard.counts[:, None]
    frames = sum_by(class_of, counts, count)
    shifts = sum_by(class_of, heard.sums - counts * mixtures.means, count) / (frames + mean_prior)
    means, variances = mixtures.means + shifts[class_of], mixtures.variances
    if np.isfinite(variance_prior) and not mixtures.laplacian:
        spread = (heard.squares - 2 * means * heard.sums + counts * means**2) / variances
        scales = (sum_by(class_of, spread, count) + variance_prior) / (frames + variance_prior)
        variances = (variances * scales[class_of]).astype(np.float32)
    return replace(mixtures, means=means.astype(np.float32), variances=variances)
