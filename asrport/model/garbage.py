"""Generic speech models: a garbage phone for words without a pronunciation, and a filler for untranscribed speech."""

from dataclasses import replace

import numpy as np

from asrport.model.acoustic import Model, Phone
from asrport.model.hmm.merging import merge_states
from asrport.model.hmm.mixtures import Mixtures
from asrport.model.hmm.topology import left_to_right

GARBAGE = "spn"
GARBAGE_DENSITIES = 48
FILLER, INSTANT = "any speech", "an instant"
FILLER_DENSITIES = 64


def garbage_mixture(model: Model) -> Mixtures:
    """Return a one-state GMM of any sound, merged from the garbage phone's states or, without one, from all states."""
    if GARBAGE in model.phone_index:
        return merge_states(
            model.mixtures, model.states_of(model.phones[model.phone_index[GARBAGE]]), GARBAGE_DENSITIES
        )
    return merge_states(model.mixtures, range(len(model.mixtures)), GARBAGE_DENSITIES)


def with_garbage(model: Model) -> Model:
    """Return the model with a garbage phone appended, made from its own densities, unless it has one."""
    if GARBAGE in model.phone_index:
        return model
    mixture = garbage_mixture(model)
    phone = Phone(GARBAGE, "", (~len(model.mixtures),) * 3, left_to_right([0.9] * 3))
    return replace(model, phones=(*model.phones, phone), mixtures=Mixtures.joined([model.mixtures, mixture]))


def filler_mixture(model: Model) -> Mixtures:
    """Return a one-state GMM of any speech, without silence.

    If there are enough speech states, each is collapsed to one density before they are merged.
    """
    speech = model.mixtures.take(np.setdiff1d(np.arange(len(model.mixtures)), model.silence_states))
    if len(speech) < FILLER_DENSITIES:
        return merge_states(speech, range(len(speech)), FILLER_DENSITIES)
    weights = speech.weights[:, None]
    means = speech.by_state(weights * speech.means)
    spread = 0 if speech.laplacian else speech.by_state(weights * speech.means**2) - means**2
    variances, ones = speech.by_state(weights * speech.variances) + spread, np.ones(len(speech), np.int32)
    single = Mixtures.of(ones, np.ones(len(speech)), means, variances, speech.by_state(speech.counts), speech.laplacian)
    return merge_states(single, range(len(single)), FILLER_DENSITIES)


def with_filler(model: Model, filler: Mixtures) -> Model:
    """Return the model with `filler` as its last state, in two phones that no lexicon has.

    FILLER lasts any number of frames, and INSTANT exactly one.
    """
    roots = (~len(model.mixtures),)
    phones = Phone(FILLER, "", roots, left_to_right([0.95])), Phone(INSTANT, "", roots, left_to_right([0.0]))
    return replace(model, phones=(*model.phones, *phones), mixtures=Mixtures.joined([model.mixtures, filler]))
