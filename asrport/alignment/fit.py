"""The fit of an alignment: a score for the whole utterance, like goodness of pronunciation (GOP). 0 is perfect."""

import math
from collections.abc import Sequence

import numpy as np

from asrport.arrays import Floats, Longs
from asrport.model.acoustic import Model
from asrport.model.garbage import GARBAGE
from asrport.model.hmm.mixtures import Mixtures
from asrport.search.alignment import Alignment
from asrport.search.timing import pause_phones

GOOD_FIT = -0.4
"""A fit above this is never doubted."""

_POOR_FIT = -0.7  # gets a second look even if it is usual
_AUDIBLE = -0.8  # a frame of a pause that fits worse than this is no silence
_WORST_FRAME = -4.0  # so that a few clicks or dropouts cannot condemn an utterance
_ENCODER_SPREAD = 1.5  # its states lie further apart, so right and wrong words alike fall further below the best
_MOST_RIVALS = 1000
_FIRST_LOOK, _SECOND_LOOK = 12, 100


def rival_states(model: Model) -> Mixtures:
    """Return an even sample of the model's GMM states, against which the aligned states are compared."""
    return model.mixtures.take(subsample(np.arange(len(model.mixtures)), _MOST_RIVALS))


def fits_of(model: Model, rivals: Mixtures, alignments: Sequence[Alignment], frames: Sequence[Floats]) -> list[float]:
    """Return each alignment's fit: the mean log-likelihood ratio of a frame's aligned state to the best rival state.

    A strange voice or room lowers both likelihoods alike, and wrong words only the first. More rivals widen the gap, so
    the unit is the logarithm of their number. Pauses count only where they hold speech, and OOV words not at all; the
    fit is NaN if every word is OOV. Scoring all rivals is costly, so frames are sampled, and densely only where the fit
    may be poor.
    """
    kinds = [_known_and_paused(model, alignment) for alignment in alignments]
    fits = [math.nan] * len(alignments)
    unsettled = [number for number, (known, _) in enumerate(kinds) if len(known)]
    for count in (_FIRST_LOOK, _SECOND_LOOK):
        if not unsettled:
            break
        chosen = {n: np.append(subsample(kinds[n][0], count), subsample(kinds[n][1], count // 2)) for n in unsettled}
        best = rivals.scores(np.concatenate([frames[n][picks] for n, picks in chosen.items()])).max(axis=1)
        ends = np.cumsum([len(picks) for picks in chosen.values()])
        for (number, picks), rival in zip(chosen.items(), np.split(best, ends[:-1]), strict=True):
            below = (alignments[number].emissions[picks] - rival) / math.log(len(rivals) + 1)
            known, paused = kinds[number]
            fits[number] = _mean_fit(np.clip(below, _WORST_FRAME, 0), len(known), len(paused), count)
        poor = np.clip(np.median([fits[number] for number in unsettled]) + GOOD_FIT / 2, _POOR_FIT, GOOD_FIT)
        unsettled = [number for number in unsettled if fits[number] <= poor]
    return [fit / _ENCODER_SPREAD for fit in fits] if model.front_end.encoding else fits


def _known_and_paused(model: Model, alignment: Alignment) -> tuple[Longs, Longs]:
    """Return the indices of the frames in words with a pronunciation, and of those in pauses."""
    names, pauses = [phone for _, way in alignment.spoken for phone in way.phones], pause_phones(model)
    kinds = np.repeat([(name in pauses) + 2 * (name == GARBAGE) for name in names], np.diff(alignment.boundaries))
    return np.flatnonzero(kinds == 0), np.flatnonzero(kinds == 1)


def _mean_fit(sampled: Floats, known: int, paused: int, count: int) -> float:
    """Return the weighted mean of `sampled`: at most `count` of the `known` word frames, then some `paused` ones."""
    words = min(known, count)
    weights = np.full(len(sampled), known / words)
    weights[words:] = (sampled[words:] < _AUDIBLE) * paused / max(len(sampled) - words, 1)
    return float(sampled @ weights / weights.sum())


def subsample(frames: Longs, count: int) -> Longs:
    """Return at most `count` of the items, evenly spaced."""
    return frames if len(frames) <= count else frames[(2 * np.arange(count) + 1) * len(frames) // (2 * count)]
