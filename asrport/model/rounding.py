"""Models with fewer digits, which compress to a third of the size and recognise the same."""

from dataclasses import replace

import numpy as np

from asrport.arrays import Doubles, Floats
from asrport.model.acoustic import Model


def rounded(model: Model) -> Model:
    """Means move by under 3 % of a standard deviation, and variances by under 2 %."""
    old = model.mixtures
    mixtures = replace(
        old,
        weights=_to_step(old.weights, old.weights / 1000),
        means=_to_step(old.means, (old.variances if old.laplacian else np.sqrt(old.variances)) / 20),
        variances=_to_step(old.variances, old.variances / 30),
        counts=old.counts.round(1),
    )
    return replace(model, mixtures=mixtures)


def _to_step(values: Floats, most: Floats | Doubles) -> Floats:
    """Round to the largest power of ten that is below the given step."""
    step = 10.0 ** np.floor(np.log10(np.maximum(most, 1e-30), dtype=np.float64))
    return np.asarray(np.round(values / step) * step, np.float32)
