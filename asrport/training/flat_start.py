"""Monophones to start training from: the flat start, made without any alignment, or another model's untied."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from asrport.dataset.examples import Dataset
from asrport.frontend.front_end import FrontEnd
from asrport.model.acoustic import Model, Phone, SearchSettings
from asrport.model.hmm.mixtures import Mixtures, Shares
from asrport.model.hmm.projection import delta_projection
from asrport.model.hmm.topology import left_to_right, silence_transitions
from asrport.model.hmm.trees import Trees
from asrport.phonetics.lexicon import Lexicon
from asrport.training.statistics import Moments

VARIANCE_FLOOR = 0.01
"""As a share of the variance of all frames."""

_EDGE_FRAMES = 10
_SAMPLE_FRAMES = 200_000


class PhonePlan(NamedTuple):
    """A phone to be trained. Phones of one `family` share their states until a decision tree splits them."""

    ipa: str
    family: str
    language: str = ""


def flat_start(front_end: FrontEnd, plans: Mapping[str, PhonePlan], dataset: Dataset, states: int) -> Model:
    """Return monophones with the global mean and variance, and a silence estimated on the utterances' edges.

    Giving silence the ends from the start keeps the last phones from learning the room's reverberation.
    """
    projection = delta_projection(front_end.dimension) if front_end.dimension == front_end.static_dimension else None
    pieces = [example.features.frames() for example in dataset.sample(_SAMPLE_FRAMES).examples]
    frames = np.concatenate([projection(piece) if projection else piece for piece in pieces])
    from_edge = np.concatenate([np.minimum(np.arange(len(piece)), np.arange(len(piece))[::-1]) for piece in pieces])
    edges, everything = (
        Moments.of(part, Shares.whole(np.zeros(len(part), np.int32)), 1)
        for part in (frames[from_edge < _EDGE_FRAMES], frames)
    )
    floor = np.maximum(VARIANCE_FLOOR * everything.variances[0], 1e-6).astype(np.float32)

    settings = SearchSettings()
    families = {family: index for index, family in enumerate(sorted({plan.family for plan in plans.values()}))}
    phones = [Phone(settings.silence, "", (~0, ~1, ~2), silence_transitions())]
    for name, plan in sorted(plans.items()):
        roots = tuple(~(3 + states * families[plan.family] + position) for position in range(states))
        phones.append(
            Phone(name, plan.ipa, roots, left_to_right([max(0.3, 1 - states / 9)] * states), language=plan.language)
        )
    kind = np.minimum(np.arange(3 + states * len(families)) // 3, 1)
    means = np.concatenate([edges.means, everything.means])[kind]
    variances = np.maximum(np.concatenate([edges.variances, everything.variances]), floor)[kind]
    mixtures = Mixtures.of([1] * len(kind), np.ones(len(kind)), means, variances, np.zeros(len(kind)))
    return Model(front_end, projection, tuple(phones), Trees(), mixtures, floor, Lexicon({}), settings)


def untied_monophones(model: Model) -> Model:
    """Return the model without trees, each phone with its own copy of its first leaves, even if phones shared them."""
    states, numbers = [next(model.trees.leaves(root, one.name)) for one in model.phones for root in one.roots], count()
    phones = tuple(replace(phone, roots=tuple(~next(numbers) for _ in phone.roots)) for phone in model.phones)
    return replace(model, phones=phones, trees=Trees(), mixtures=model.mixtures.take(states))
