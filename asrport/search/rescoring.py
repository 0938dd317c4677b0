"""Scoring many sentences on one utterance, each shared start only once."""

from collections.abc import Sequence

import numpy as np

from asrport.arrays import Doubles, Floats, Longs
from asrport.lm.paths import prefix_tree
from asrport.model.acoustic import Model
from asrport.phonetics.classes import classes
from asrport.search.alignment import Alignment
from asrport.search.graph import GraphBuilder

CLASSES = ("vowel", "consonant", "silence")
VOWEL, CONSONANT, SILENCE = range(len(CLASSES))

BEAM = 400.0
MAX_ACTIVE = 20_000


def phone_classes(model: Model) -> Longs:
    """An index into CLASSES for each phone. One whose sound is unknown counts as a consonant."""
    pauses = {model.settings.silence, "sp"}
    kinds = (
        SILENCE if phone.name in pauses else VOWEL if "vowel" in classes(phone.ipa, 0) else CONSONANT
        for phone in model.phones
    )
    return np.fromiter(kinds, np.int64)


def rescore(builder: GraphBuilder, frames: Floats, sentences: Sequence[Sequence[str]], beam: float = BEAM) -> Doubles:
    """The log-likelihood of each sentence's best path, a column for each class; minus infinity if it has no path.

    One Viterbi pass over the prefix tree scores the sentences that stay within the beam. Those that it loses make a
    tree of their own, and so on, so no score is guessed. Each frame counts relative to the first path found. That
    leaves the ranking as it is, and keeps a class's weight from being a mere reward for taking fewer frames.
    """
    kinds = phone_classes(builder.model)
    scores = np.full((len(sentences), len(CLASSES)), -np.inf)
    waiting, baseline = list(range(len(sentences))), None
    while waiting:
        tree, ends = prefix_tree(sentences[row] for row in waiting)
        paths = {path.end: path for path in builder.build(tree).alignments(frames, len(ends), beam, MAX_ACTIVE)}
        if not paths:
            break
        if baseline is None:
            baseline = np.append(0, np.cumsum(next(iter(paths.values())).emissions, dtype=np.float64))
        for row, end in zip(waiting, ends, strict=True):
            if end in paths:
                scores[row] = _by_class(paths.pop(end), kinds, baseline)
        waiting = [row for row in waiting if scores[row, 0] == -np.inf]
    return scores


def _by_class(path: Alignment, kinds: Longs, baseline: Doubles) -> Doubles:
    """The chances of pauses and pronunciations go with silence."""
    gains = path.phone_scores - np.diff(baseline[path.boundaries])
    parts = np.bincount(kinds[path.phones], gains, len(CLASSES)).astype(np.float64)
    parts[SILENCE] += path.score - baseline[-1] - gains.sum()
    return parts
