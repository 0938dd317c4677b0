"""How likely each recognised word is to be right."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from asrport.arrays import Bools, Doubles
from asrport.evaluation.word_errors import Aligner
from asrport.search.graph import Hypothesis

DEPTH = 200
"""The sentences that a list should be asked for."""

_UNSEEN_RIVALS = 10.0
_BEYOND_THE_BEAM = -12.0
_LEAST, _MOST = 0.01, 0.99
_PRIOR_WORDS = 10.0


class Calibration(NamedTuple):
    """The line from a word's log odds in a list to the log odds that it is right."""

    slope: float
    offset: float

    def refitted(self, odds: Doubles, are_right: Bools) -> "Calibration":
        """Logistic regression by Newton's method, drawn towards this line."""
        inputs, line = np.column_stack([odds, np.ones(len(odds))]), np.array(self)
        prior = _PRIOR_WORDS / 4 * np.diag([16.0, 1.0])
        for _ in range(20):
            chances = (1 + np.tanh(inputs @ line / 2)) / 2
            curvature = inputs.T * np.maximum(chances * (1 - chances), 0.05) @ inputs + prior
            line += np.linalg.solve(curvature, inputs.T @ (are_right - chances) - prior @ (line - np.array(self)))
        return Calibration(*line.round(3).tolist())


FOR_MIXTURES = Calibration(0.4, -0.6)


def word_log_odds(hypotheses: Sequence[Hypothesis], lm_weight: float) -> Doubles:
    """For each word of the best sentence, the posterior of the sentences that have it there against that of the rest.

    A word that the whole list agrees on is not proved by that. So the sentences that the list had no room for, or
    that the beam lost, count against every word, as a few rivals that score like the last one.
    """
    scores = np.array([hypothesis.score for hypothesis in hypotheses])
    posteriors = np.exp((scores - scores[0]) / lm_weight)
    unseen = _UNSEEN_RIVALS * max(posteriors[-1] * (len(hypotheses) >= DEPTH), np.exp(_BEYOND_THE_BEAM))
    aligner, best = Aligner("equal"), hypotheses[0].words
    scripts = "".join(aligner.script(best, hypothesis.words) for hypothesis in hypotheses).replace("I", "")
    agrees = np.frombuffer(scripts.encode(), "S1").reshape(len(hypotheses), len(best)) == b"C"
    odds: Doubles = np.log(posteriors @ agrees) - np.log(posteriors @ ~agrees + unseen)
    return odds


def word_confidences(hypotheses: Sequence[Hypothesis], lm_weight: float, line: Calibration = FOR_MIXTURES) -> Doubles:
    """HMMs are too sure of themselves, so the odds are flattened, by a line fitted on held-out speech."""
    logits = line.slope * word_log_odds(hypotheses, lm_weight) + line.offset
    chances: Doubles = 1 / (1 + np.exp(-logits))
    return chances.clip(_LEAST, _MOST)
