"""Mixture growth, sized to the data."""

from dataclasses import replace

import numpy as np

from asrport.arrays import Longs
from asrport.model.acoustic import Model
from asrport.model.hmm.mixtures import Mixtures

_FRAMES_PER_DENSITY = 20
_POWER = 0.35
_SILENCE_BONUS = 1.5
_SPREAD = 0.2


def grow(model: Model, total: int, copies: float = 1.0) -> Model:
    """Split the heaviest densities until there are about `total`, at most doubling any state.

    Each state's target is proportional to a low power of its frame count. `copies` is how many times augmentation
    counted each frame.
    """
    old = model.mixtures
    frames = old.by_state(old.counts) / copies
    claim = frames**_POWER
    claim[model.silence_states] *= _SILENCE_BONUS
    wanted = np.minimum(np.round(total * claim / claim.sum()), frames // _FRAMES_PER_DENSITY)
    splits = np.clip(wanted - old.sizes, 0, old.sizes)
    by_weight = np.lexsort((-old.weights, old.state_of))
    chosen = by_weight[np.arange(len(by_weight)) - old.offsets[old.state_of] < splits[old.state_of]]
    return replace(model, mixtures=_split(old, chosen))


def _split(old: Mixtures, chosen: Longs) -> Mixtures:
    children = np.ones(len(old.weights), np.int64)
    children[chosen] = 2
    parent = np.repeat(np.arange(len(children)), children)
    first = (np.cumsum(children) - children)[chosen]
    spread = old.variances[chosen] if old.laplacian else np.sqrt(old.variances[chosen])
    step = _SPREAD * spread * np.random.default_rng(len(parent)).choice([-1, 1], spread.shape)
    means = old.means[parent]
    means[first] += step
    means[first + 1] -= step
    weights, counts = ((values / children)[parent] for values in (old.weights, old.counts))
    return Mixtures.of(np.bincount(old.state_of[parent]), weights, means, old.variances[parent], counts, old.laplacian)
