"""Word confidences from the posteriors of an N-best list."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from asrport.arrays import Bools, Doubles
from asrport.evaluation.word_errors import EditAligner
from asrport.search.graph import Hypothesis

NBEST_DEPTH = 200
"""The length of the N-best list to decode for confidences."""

_UNSEEN_COUNT = 10.0
_PRUNED_LOG_POSTERIOR = -12.0
_MIN_CONFIDENCE, _MAX_CONFIDENCE = 0.01, 0.99
_PRIOR_WORDS = 10.0


class Calibration(NamedTuple):
    """A linear map (Platt scaling) from a word's log odds in an N-best list to the log odds that it is right."""

    slope: float
    offset: float

    def refitted(self, odds: Doubles, are_right: Bools) -> "Calibration":
        """Return the calibration fitted by logistic regression, with this one as the prior.

        Each step uses Böhning and Lindsay's bound on the curvature, so unlike Newton's it never overshoots.
        """
        inputs, line = np.column_stack([odds, np.ones(len(odds))]), np.array(self)
        prior = _PRIOR_WORDS / 4 * np.diag([16.0, 1.0])
        curvature = inputs.T @ inputs / 4 + prior
        for _ in range(200):
            probs = (1 + np.tanh(inputs @ line / 2)) / 2
            line += np.linalg.solve(curvature, inputs.T @ (are_right - probs) - prior @ (line - np.array(self)))
        return Calibration(*line.round(3).tolist())


FOR_MIXTURES = Calibration(0.4, -0.6)


def word_log_odds(hypotheses: Sequence[Hypothesis], lm_weight: float) -> Doubles:
    """Return the log odds of each word of the 1-best: the posterior of the hypotheses with it against the rest.

    A word that the whole list agrees on is not proved by that. So the hypotheses that the list had no room for, or that
    were pruned, count against every word, as a few competitors that score like the last one.
    """
    scores = np.array([hypothesis.score for hypothesis in hypotheses])
    posteriors = np.exp((scores - scores[0]) / lm_weight)
    unseen = _UNSEEN_COUNT * max(posteriors[-1] * (len(hypotheses) >= NBEST_DEPTH), np.exp(_PRUNED_LOG_POSTERIOR))
    aligner, best = EditAligner("equal"), hypotheses[0].words
    scripts = "".join(aligner.script(best, hypothesis.words) for hypothesis in hypotheses).replace("I", "")
    agrees = np.frombuffer(scripts.encode(), "S1").reshape(len(hypotheses), len(best)) == b"C"
    odds: Doubles = np.log(posteriors @ agrees) - np.log(posteriors @ ~agrees + unseen)
    return odds


def word_confidences(hypotheses: Sequence[Hypothesis], lm_weight: float, line: Calibration = FOR_MIXTURES) -> Doubles:
    """Return the probability that each word of the 1-best is right.

    HMM posteriors are overconfident, so the log odds are flattened by a calibration fitted on held-out speech.
    """
    logits = line.slope * word_log_odds(hypotheses, lm_weight) + line.offset
    probs: Doubles = 1 / (1 + np.exp(-logits))
    return probs.clip(_MIN_CONFIDENCE, _MAX_CONFIDENCE)
