"""Rounding a model's parameters, so that it compresses to a third of the size and recognises the same."""

from dataclasses import replace

import numpy as np

from asrport.arrays import Doubles, Floats
from asrport.model.acoustic import Model


def rounded(model: Model) -> Model:
    """Return the model with fewer digits. Means move by under 3 % of a standard deviation, variances by under 2 %."""
    old = model.mixtures
    mixtures = replace(
        old,
        weights=_to_step(old.weights, old.weights / 1000),
        means=_to_step(old.means, (old.variances if old.laplacian else np.sqrt(old.variances)) / 20),
        variances=_to_step(old.variances, old.variances / 30),
        counts=old.counts.round(1),
    )
    return replace(model, mixtures=mixtures)


def _to_step(values: Floats, max_step: Floats | Doubles) -> Floats:
    """Round to a multiple of the largest power of ten that is at most `max_step`."""
    step = 10.0 ** np.floor(np.log10(np.maximum(max_step, 1e-30), dtype=np.float64))
    return np.asarray(np.round(values / step) * step, np.float32)
