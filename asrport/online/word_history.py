"""Per-word statistics of an online learner, which serve to reject a result and to withhold an update."""

import math
from collections.abc import Sequence
from statistics import fmean

import numpy as np

from asrport.alignment.fit import subsample
from asrport.arrays import Bools, Floats
from asrport.model.hmm.mixtures import Mixtures
from asrport.online.memory import Memory
from asrport.search.alignment import Alignment
from asrport.search.graph import Hypothesis

_COUNT_PENALTY = 6.0
_SPEECH_SAMPLE, _SILENCE_SAMPLE = 22, 10  # together, one block of the scorer
_FIRST_MISFIT = 6.0
_MIN_STEP = 0.1
_DOUBTFUL_RATIO = 1.8
_STEEPNESS = 6.0


def misfit(mixtures: Mixtures, frames: Floats, alignment: Alignment, is_speech: Bools) -> float:
    """Return how far the path's log-likelihood falls below that of each frame's best state, per frame of speech.

    It is estimated on a sample, since scoring every state costs more than the search.
    """
    spoken = is_speech[alignment.states]
    parts = np.flatnonzero(spoken), np.flatnonzero(~spoken)
    samples = subsample(parts[0], _SPEECH_SAMPLE), subsample(parts[1], _SILENCE_SAMPLE)
    weights = [np.full(len(pick), len(part) / max(len(pick), 1)) for part, pick in zip(parts, samples, strict=True)]
    chosen = np.concatenate(samples)
    shortfalls = mixtures.scores(frames[chosen]).max(axis=1) - alignment.emissions[chosen]
    return max(0.0, float(np.concatenate(weights) @ shortfalls)) / max(1, int(spoken.sum()))


class WordHistory:
    """For each word: its number of updates, and its running mean misfit when it was recognised and learnt from."""

    def __init__(self, memory: Memory) -> None:
        rows = np.abs(memory.recall("words", np.zeros((len(memory.words), 2))))
        self._words = {word: (float(row[0]), float(row[1])) for word, row in zip(memory.words, rows, strict=True)}

    def remembered(self) -> Memory:
        """Return the state to save."""
        return Memory({"words": np.array(list(self._words.values())).reshape(-1, 2)}, words=tuple(self._words))

    def _of(self, word: str) -> tuple[float, float]:
        return self._words.get(word, (0.0, _FIRST_MISFIT))

    def add(self, words: Sequence[str], misfit: float | None) -> None:
        """Count an update for each word, and move its mean misfit towards `misfit` unless that is None."""
        for word in words:
            count, usual = self._of(word)
            step = max(1 / (count + 3), _MIN_STEP)
            self._words[word] = count + 1, usual if misfit is None else usual + step * (misfit - usual)

    def familiarity(self, words: Sequence[str], misfit: float) -> float:
        """Return a score from 1, if the speech fits these words as well as usual, to 0 if it is surely other speech."""
        usual = fmean(self._of(word)[1] for word in words)
        return 1 / (1 + float((misfit / (_DOUBTFUL_RATIO * usual + 1e-3)) ** _STEEPNESS))

    def penalised(self, hypotheses: Sequence[Hypothesis], lm_weight: float) -> list[Hypothesis]:
        """Return the hypotheses in the same order, each penalised by how many updates its words have had.

        So a word with more updates than its rivals must beat them by more. This only ever withholds an update, so it
        does no harm where some words really are said more often.
        """
        penalties = (fmean([math.log1p(self._of(word)[0]) for word in hyp.words] or [0]) for hyp in hypotheses)
        pairs = zip(hypotheses, penalties, strict=True)
        return [hyp._replace(score=hyp.score - _COUNT_PENALTY * lm_weight * penalty) for hyp, penalty in pairs]
