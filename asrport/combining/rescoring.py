"""Acoustic rescoring of an N-best list over a prefix tree, so that each shared prefix is scored once."""

from collections.abc import Iterator, Sequence

import numpy as np

from asrport.arrays import Doubles, Floats, Longs
from asrport.lm.paths import prefix_tree
from asrport.model.acoustic import Model
from asrport.phonetics.classes import classes
from asrport.search.alignment import Alignment
from asrport.search.graph import GraphBuilder
from asrport.search.timing import pause_phones

CLASSES = ("vowel", "consonant", "silence")
VOWEL, CONSONANT, SILENCE = range(len(CLASSES))

BEAM = 350.0
MAX_ACTIVE = 20_000
TREE_SENTENCES = 100
"""Neighbours in sorted order share nearly all that can be shared, and a tree of so many stays in the cache."""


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
    for row, path in _best_paths(builder, frames, sentences, beam):
        baseline = path.emissions.astype(np.float64) if baseline is None else baseline
        scores[row] = _by_class(path, kinds, baseline)
    return scores


def _best_paths(
    builder: GraphBuilder, frames: Floats, sentences: Sequence[Sequence[str]], beam: float
) -> Iterator[tuple[int, Alignment]]:
    """Yield each sentence's row and best path. One Viterbi pass over a prefix tree aligns many sentences.

    Those that the beam prunes wait for a later tree.
    """
    waiting = sorted(range(len(sentences)), key=lambda row: tuple(sentences[row]))
    while waiting:
        taken, waiting = waiting[:TREE_SENTENCES], waiting[TREE_SENTENCES:]
        tree, ends = prefix_tree(sentences[row] for row in taken)
        rows = dict(zip(ends, taken, strict=True))
        if paths := builder.build(tree).alignments(frames, len(ends), beam, MAX_ACTIVE):
            yield from [(rows.pop(path.end), path) for path in paths]
            waiting += rows.values()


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
