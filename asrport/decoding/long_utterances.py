"""Cutting a long recording at its pauses, without a transcript, and joining what is recognised in the pieces."""

from collections.abc import Sequence
from heapq import nlargest
from itertools import pairwise

import numpy as np

from asrport.corpus.features import Features
from asrport.model.acoustic import Model
from asrport.model.garbage import garbage_mixture
from asrport.model.hmm.mixtures import Mixtures
from asrport.search.graph import Hypothesis

LONG_SECONDS = 40.0
"""A longer utterance is searched in pieces."""

_SHORTEST_SECONDS, _LONGEST_SECONDS, _PAUSE_SECONDS = 8.0, 20.0, 0.4
_LLR_SCALE = 5.0  # a log-likelihood ratio beyond which a frame is no more surely silent, or speech


def cut_at_pauses(model: Model, features: Features) -> list[Features]:
    """Return a long utterance in pieces, cut where the silence GMM best outscores the garbage GMM."""
    if features.seconds <= LONG_SECONDS:
        return [features]
    shortest, longest, pause = (
        round(seconds / model.front_end.frame_step) for seconds in (_SHORTEST_SECONDS, _LONGEST_SECONDS, _PAUSE_SECONDS)
    )
    states = Mixtures.joined([garbage_mixture(model), model.mixtures.take(model.silence_states)])
    frames, cuts = features.frames(), [0]
    while len(frames) - cuts[-1] > longest + shortest:
        first = cuts[-1] + shortest
        scores = states.scores(model.project(frames[first : cuts[-1] + longest]))
        silent = np.tanh((scores[:, 1:].max(axis=1) - scores[:, 0]) / _LLR_SCALE)
        cuts.append(first + pause // 2 + int(np.convolve(silent, np.hanning(pause), "valid").argmax()))
    return features.parts(list(pairwise([*cuts, len(frames)])))


def joined_hypotheses(pieces: Sequence[Sequence[Hypothesis]], nbest: int) -> list[Hypothesis]:
    """Return the N-best concatenations of one hypothesis from each piece that has any, best first."""
    totals, choices = [0.0], []
    for hypotheses in filter(None, pieces):
        paths = ((total + entry.score, rank, entry) for rank, total in enumerate(totals) for entry in hypotheses)
        choices.append(nlargest(nbest, paths, key=lambda path: path[0]))
        totals = [total for total, _, _ in choices[-1]]
    joined: dict[tuple[str, ...], Hypothesis] = {}
    for rank, total in enumerate(totals if choices else ()):
        taken = []
        for best in reversed(choices):
            _, rank, hypothesis = best[rank]
            taken.append(hypothesis)
        words = tuple(word for hypothesis in reversed(taken) for word in hypothesis.words)
        joined.setdefault(words, Hypothesis(words, total))
    return list(joined.values())
