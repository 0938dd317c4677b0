"""Phones for speech of any kind: one for words without a pronunciation, and one for speech without words."""

from dataclasses import replace

import numpy as np

from asrport.model.acoustic import Model, Phone
from asrport.model.hmm.merging import summary
from asrport.model.hmm.mixtures import Mixtures
from asrport.model.hmm.topology import left_to_right

GARBAGE = "spn"
GARBAGE_DENSITIES = 48
FILLER, INSTANT = "any speech", "an instant"
FILLER_DENSITIES = 64


def garbage_mixture(model: Model) -> Mixtures:
    """One state for sound of any kind: the garbage phone's if the model has one, else a summary of all its states."""
    if GARBAGE in model.phone_index:
        return summary(model.mixtures, model.states_of(model.phones[model.phone_index[GARBAGE]]), GARBAGE_DENSITIES)
    return summary(model.mixtures, range(len(model.mixtures)), GARBAGE_DENSITIES)


def with_garbage(model: Model) -> Model:
    """The model with the garbage phone last, made from its own densities, unless it has one."""
    if GARBAGE in model.phone_index:
        return model
    mixture = garbage_mixture(model)
    phone = Phone(GARBAGE, "", (~len(model.mixtures),) * 3, left_to_right([0.9] * 3))
    return replace(model, phones=(*model.phones, phone), mixtures=Mixtures.joined([model.mixtures, mixture]))


def filler_mixture(model: Model) -> Mixtures:
    """One state for speech of any kind, but not for silence. It summarises the states, each as one density."""
    speech = model.mixtures.take(np.setdiff1d(np.arange(len(model.mixtures)), model.silence_states))
    if len(speech) < FILLER_DENSITIES:
        return summary(speech, range(len(speech)), FILLER_DENSITIES)
    weights = speech.weights[:, None]
    means = speech.by_state(weights * speech.means)
    spread = 0 if speech.laplacian else speech.by_state(weights * speech.means**2) - means**2
    variances, ones = speech.by_state(weights * speech.variances) + spread, np.ones(len(speech), np.int32)
    single = Mixtures.of(ones, np.ones(len(speech)), means, variances, speech.by_state(speech.counts), speech.laplacian)
    return summary(single, range(len(single)), FILLER_DENSITIES)


def with_filler(model: Model, filler: Mixtures) -> Model:
    """The model with this last state, in two phones that no lexicon has: one of any length, and one of a frame."""
    roots = (~len(model.mixtures),)
    phones = Phone(FILLER, "", roots, left_to_right([0.95])), Phone(INSTANT, "", roots, left_to_right([0.0]))
    return replace(model, phones=(*model.phones, *phones), mixtures=Mixtures.joined([model.mixtures, filler]))
