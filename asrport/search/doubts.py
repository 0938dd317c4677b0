"""Which alignments not to trust."""

import math
from collections.abc import Sequence
from statistics import median

import numpy as np

from asrport.arrays import Floats
from asrport.model.acoustic import Model
from asrport.model.garbage import GARBAGE
from asrport.search.alignment import Alignment
from asrport.search.timing import Timed, pause_phones

SHARE_OF_USUAL_FIT = 0.4
LONGEST_PHONE_SECONDS = 1.0
LONGEST_UNKNOWN_WORD_SECONDS = 4.0
FASTEST_PHONES_A_SECOND = 25

_FEWEST_PHONES_FOR_A_RATE = 3
_AUDIBLE = -2.0  # a frame of a pause that gains less than this over the garbage phone is no silence


def fit_of(model: Model, alignment: Alignment, garbage: Floats) -> float:
    """The log-likelihood that a frame gains, on average, over `garbage`: the scores of sound of any kind.

    Pauses count only where they hold speech, and words without a pronunciation not at all. NaN if no word has one.
    """
    phones, gains = np.repeat(alignment.phones, np.diff(alignment.boundaries)), alignment.emissions - garbage
    kinds = np.zeros((2, len(model.phones)), bool)
    for row, names in zip(kinds, (pause_phones(model), {GARBAGE}), strict=True):
        row[[model.phone_index[name] for name in names if name in model.phone_index]] = True
    is_pause, is_unknown = kinds[:, phones]
    is_known = ~(is_pause | is_unknown)
    return float(gains[is_known | (is_pause & (gains < _AUDIBLE))].mean()) if is_known.any() else math.nan


def usual_fit(aligned: Sequence[Timed]) -> float:
    return median([one.fit for one in aligned if not math.isnan(one.fit)] or [math.nan])


def doubts(aligned: Sequence[Timed]) -> list[list[str]]:
    """The reasons to doubt each alignment.

    A fit is judged by the others', as its level depends on the model and the recordings. Below zero it is always poor.
    """
    least = max(0.0, SHARE_OF_USUAL_FIT * usual_fit(aligned))
    return [["the words fit the sound poorly"] * (one.fit < least) + _absurdities(one) for one in aligned]


def _absurdities(one: Timed) -> list[str]:
    known, reasons = [], []
    for word in one.speech:
        for name, start, end, _ in word.phones:
            if name != GARBAGE:
                known.append(end - start)
                if end - start > LONGEST_PHONE_SECONDS:
                    reasons.append(f"{name} in {word.text} lasts {end - start:.1f} s")
            elif end - start > LONGEST_UNKNOWN_WORD_SECONDS and not word.noise:
                reasons.append(f"{word.text} lasts {end - start:.1f} s")
    if len(known) >= _FEWEST_PHONES_FOR_A_RATE and len(known) > FASTEST_PHONES_A_SECOND * sum(known):
        reasons.append(f"{len(known)} phones are squeezed into {sum(known):.2f} s")
    if not known and not all(word.noise for word in one.speech):
        reasons.append("none of its words has a pronunciation")
    return reasons
