"""Acoustic rescoring of an N-best list, with a score for each class of phones."""

from collections.abc import Sequence

import numpy as np

from asrport.arrays import Doubles, Floats, Longs
from asrport.model.acoustic import Model
from asrport.phonetics.classes import classes
from asrport.search.alignment import Alignment
from asrport.search.graph import GraphBuilder
from asrport.search.nbest_alignment import BEAM, best_paths
from asrport.search.timing import pause_phones

CLASSES = ("vowel", "consonant", "silence")
VOWEL, CONSONANT, SILENCE = range(len(CLASSES))


def phone_classes(model: Model) -> Longs:
    """Return each phone's index into `CLASSES`. A phone without an IPA value counts as a consonant."""
    pauses = pause_phones(model)
    kinds = (
        SILENCE if phone.name in pauses else VOWEL if "vowel" in classes(phone.ipa, 0) else CONSONANT
        for phone in model.phones
    )
    return np.fromiter(kinds, np.int64)


def rescore(
    builder: GraphBuilder,
    frames: Floats,
    sentences: Sequence[Sequence[str]],
    beam: float = BEAM,
    absolute: bool = False,
) -> Doubles:
    """Return the log-likelihood of each distinct sentence's best path, with a column for each phone class.

    A sentence without a path gets minus infinity.

    Unless the scores are `absolute`, as in the paper, each frame counts relative to the first path found. That leaves
    the ranking as it is, and keeps the weight of a class from being a mere reward for taking fewer frames.
    """
    kinds = phone_classes(builder.model)[builder.transitions.phone]
    scores = np.full((len(sentences), len(CLASSES)), -np.inf)
    baseline = np.zeros(len(frames)) if absolute else None
    for row, path in best_paths(builder, frames, sentences, beam):
        baseline = path.emissions.astype(np.float64) if baseline is None else baseline
        scores[row] = _by_class(path, kinds, baseline)
    return scores


def _by_class(path: Alignment, kinds: Longs, baseline: Doubles) -> Doubles:
    """Split a path's score by phone class. Pause and pronunciation probabilities go with silence.

    `kinds` has the class of each transition.
    """
    taken = path.transitions
    gains = path.table.log_probability[taken].astype(np.float64)
    gains[path.table.emits[taken]] += path.emissions - baseline
    parts = np.bincount(kinds[taken], gains, len(CLASSES)).astype(np.float64)
    parts[SILENCE] += path.score - baseline.sum() - parts.sum()
    return parts
