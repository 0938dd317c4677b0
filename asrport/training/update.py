"""Re-estimation (the M-step): from statistics to a new model."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from asrport.arrays import Doubles
from asrport.model.acoustic import Model, Phone
from asrport.model.hmm.mixtures import Mixtures
from asrport.training.statistics import Moments, Statistics


class Smoothing(NamedTuple):
    """The smoothing of estimates from few frames. With all zero, the update is HERest's.

    `variance` frames of a state's average variance are added to each of its densities, and `transition` frames of the
    old probabilities to each row of transitions. A density with under `min_count` frames is dropped, unless it is
    its state's best.
    """

    variance: float = 10.0
    transition: float = 5.0
    min_count: float = 4.0


SMOOTHED = Smoothing()
PLAIN = Smoothing(0.0, 0.0, 0.0)
_MIN_TRANSITION = 0.01


def reestimate(model: Model, statistics: Statistics, smoothing: Smoothing = SMOOTHED) -> Model:
    """Return the maximum-likelihood update of The HTK Book (Young et al.). States without frames stay as they were."""
    mixtures = _mixtures(model, statistics.densities, smoothing)
    return replace(model, mixtures=mixtures, phones=updated_phones(model, statistics.transitions, smoothing.transition))


def _mixtures(model: Model, moments: Moments, smoothing: Smoothing) -> Mixtures:
    old, counts = model.mixtures, moments.counts
    state_counts = old.by_state(counts)[old.state_of]
    variances = moments.variances
    if old.laplacian:
        scale = np.sqrt(np.maximum(counts @ variances / counts.sum(), model.variance_floor) / 2)
        variances = np.broadcast_to(scale, variances.shape)
    elif smoothing.variance:
        average = counts @ variances / counts.sum()
        within = old.by_state(counts[:, None] * variances) + smoothing.variance * average
        within /= old.by_state(counts)[:, None] + smoothing.variance
        variances = counts[:, None] * variances + smoothing.variance * within[old.state_of]
        variances /= counts[:, None] + smoothing.variance
    if not old.laplacian:
        variances = np.maximum(variances, model.variance_floor)
    seen = counts > 1e-4
    is_best = counts == np.maximum.reduceat(counts, old.offsets[:-1])[old.state_of]
    kept = (counts >= smoothing.min_count) | is_best | (state_counts == 0)
    return Mixtures.of(
        np.bincount(old.state_of[kept]),
        np.where(state_counts > 0, np.maximum(counts, 1e-5 * state_counts), old.weights)[kept],
        np.where(seen[:, None], moments.means, old.means)[kept],
        np.where(seen[:, None] | old.laplacian, variances, old.variances)[kept],
        counts[kept],
        old.laplacian,
    )


def updated_phones(model: Model, counts: Doubles, prior: float) -> tuple[Phone, ...]:
    """Return the phones with new transitions and frame counts. The old probabilities weigh as `prior` frames a row."""
    phones, start = [], 0
    for phone in model.phones:
        old = phone.transitions
        taken = counts[start : start + old.size].reshape(old.shape)
        start += old.size
        mass = taken + prior * old
        if prior:
            mass = np.maximum(mass, _MIN_TRANSITION * mass.sum(axis=1, keepdims=True) * (old > 0))
        total = mass.sum(axis=1, keepdims=True)
        transitions = np.where(total > 0, mass / np.maximum(total, 1e-30), old).astype(np.float32)
        phones.append(replace(phone, transitions=transitions, frames=round(taken[1:].sum())))
    return tuple(phones)
