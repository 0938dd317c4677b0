"""How likely each recognised word is to be right."""

from collections.abc import Sequence

import numpy as np

from asrport.arrays import Doubles
from asrport.evaluation.word_errors import Aligner
from asrport.search.graph import Hypothesis

DEPTH = 200
"""The sentences that a list should be asked for."""

_UNSEEN_RIVALS = 10.0
_BEYOND_THE_BEAM = -12.0
_SLOPE, _OFFSET = 0.4, -0.6
_LEAST, _MOST = 0.01, 0.99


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


def word_confidences(hypotheses: Sequence[Hypothesis], lm_weight: float) -> Doubles:
    """HMMs are too sure of themselves, so the odds are flattened, by a line fitted on held-out speech."""
    logits = _SLOPE * word_log_odds(hypotheses, lm_weight) + _OFFSET
    chances: Doubles = 1 / (1 + np.exp(-logits))
    return chances.clip(_LEAST, _MOST)
