"""What a learner knows of each word, and the two doubts that rest on it: about a result, and about a lesson."""

import math
from collections.abc import Sequence
from statistics import fmean

import numpy as np

from asrport.alignment.fit import evenly
from asrport.arrays import Bools, Floats
from asrport.model.hmm.mixtures import Mixtures
from asrport.online.memory import Memory
from asrport.search.alignment import Alignment
from asrport.search.graph import Hypothesis

_HANDICAP = 6.0
_SPEECH_SAMPLE, _SILENCE_SAMPLE = 22, 10  # together, one block of the scorer
_FIRST_MISFIT = 6.0
_LEAST_STEP = 0.1
_DOUBTFUL_RATIO = 1.8
_STEEPNESS = 6.0


def misfit(mixtures: Mixtures, frames: Floats, alignment: Alignment, is_speech: Bools) -> float:
    """How far the path's log-likelihood falls short of each frame's best state, for each frame of speech.

    It is estimated on a sample, since scoring every state costs more than the search.
    """
    spoken = is_speech[alignment.states]
    parts = np.flatnonzero(spoken), np.flatnonzero(~spoken)
    samples = evenly(parts[0], _SPEECH_SAMPLE), evenly(parts[1], _SILENCE_SAMPLE)
    weights = [np.full(len(own), len(part) / max(len(own), 1)) for part, own in zip(parts, samples, strict=True)]
    chosen = np.concatenate(samples)
    shortfalls = mixtures.scores(frames[chosen]).max(axis=1) - alignment.emissions[chosen]
    return max(0.0, float(np.concatenate(weights) @ shortfalls)) / max(1, int(spoken.sum()))


class Experience:
    """For each word: its lessons, and its usual misfit when it was recognised and learnt from."""

    def __init__(self, memory: Memory) -> None:
        rows = np.abs(memory.recall("words", np.zeros((len(memory.words), 2))))
        self._words = {word: (float(row[0]), float(row[1])) for word, row in zip(memory.words, rows, strict=True)}

    def remembered(self) -> Memory:
        return Memory({"words": np.array(list(self._words.values())).reshape(-1, 2)}, words=tuple(self._words))

    def _of(self, word: str) -> tuple[float, float]:
        return self._words.get(word, (0.0, _FIRST_MISFIT))

    def add(self, words: Sequence[str], misfit: float | None) -> None:
        for word in words:
            lessons, usual = self._of(word)
            step = max(1 / (lessons + 3), _LEAST_STEP)
            self._words[word] = lessons + 1, usual if misfit is None else usual + step * (misfit - usual)

    def familiarity(self, words: Sequence[str], misfit: float) -> float:
        """From 1, if the speech fits these words as well as usual, to 0 if it is surely something else."""
        usual = fmean(self._of(word)[1] for word in words)
        return 1 / (1 + float((misfit / (_DOUBTFUL_RATIO * usual + 1e-3)) ** _STEEPNESS))

    def handicapped(self, hypotheses: Sequence[Hypothesis], lm_weight: float) -> list[Hypothesis]:
        """In the same order, but a word that has had more lessons than its rivals must beat them by more.

        This only ever withholds a lesson, so it does no harm where some words really are said more often.
        """
        handicaps = (fmean([math.log1p(self._of(word)[0]) for word in one.words] or [0]) for one in hypotheses)
        pairs = zip(hypotheses, handicaps, strict=True)
        return [one._replace(score=one.score - _HANDICAP * lm_weight * handicap) for one, handicap in pairs]
