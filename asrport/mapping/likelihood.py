"""Mappings learned by likelihood: each new phone borrows the source phone that best explains its frames."""

from functools import partial

import numpy as np

from asrport.arrays import Doubles
from asrport.mapping.bootstrap import Bootstrap, matching_states, source_frames
from asrport.mapping.choices import PhoneMapping, whole_phones
from asrport.model.acoustic import Model
from asrport.model.hmm.topology import PHONE_STATES
from asrport.training.accumulation import Aligned, accumulate
from asrport.training.contexts import sum_by
from asrport.workers.threads import Workers

_WORST_FIT = 20.0
_FRAME_WEIGHT = 0.1
_LISTED = 4
_CLEARLY_BETTER, _LEAST_EVIDENCE = 1.2, 60.0  # log-likelihoods: for each frame, and in all


def by_likelihood(start: Bootstrap, workers: Workers, guesses: PhoneMapping | None = None) -> PhoneMapping:
    """Map each phone that occurs to its likeliest source phone, given its frames and the prior.

    A phone that has a guess is left out unless some source fits clearly better. A narrow win says more about the
    source's speakers than about the phone.
    """
    totals = accumulate(partial(_shortfalls, source=start.source), start.target, start.dataset, workers)
    totals = totals[matching_states(start.target)]
    frames = totals[:, :, -1].sum(axis=1)
    fits = totals[:, np.arange(PHONE_STATES), matching_states(start.source)].sum(axis=2)
    names = [phone.name for phone in start.source.phones[1:]]
    mapping: PhoneMapping = {}
    for phone, count, fit, prior in zip(start.target.phones[1:], frames, fits, start.prior, strict=True):
        guess = (guesses or {}).get(phone.name)
        guessed = [fit[names.index(name)] for name in guess.sequence if name in names] if guess else []
        if count and not (guessed and fit.max() - max(guessed) < _CLEARLY_BETTER * count + _LEAST_EVIDENCE):
            ranked = np.argsort(-_FRAME_WEIGHT * fit - np.log(prior), kind="stable")[:_LISTED]
            listed = ", ".join(f"{names[one]} {fit[one] / count:.2f}" for one in ranked)
            mapping[phone.name] = whole_phones(start.source, [names[ranked[0]]], f"{count:.0f} frames; fit: {listed}")
    return mapping


def _shortfalls(aligned: Aligned, source: Model) -> Doubles:
    """Sum, over each target state's frames, each source state's log-likelihood relative to the frame's best.

    The last column is the number of frames.
    """
    scores = source.mixtures.scores(source_frames(aligned)[aligned.states.frame])
    shortfalls = np.maximum(scores - scores.max(axis=1, keepdims=True), -_WORST_FIT)
    return sum_by(
        aligned.states.owner, np.column_stack([shortfalls, np.ones(len(scores))]), len(aligned.model.mixtures)
    )
