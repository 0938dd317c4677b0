"""How likely each recognised word is to be right."""

from collections.abc import Sequence

import numpy as np

from asrport.arrays import Doubles
from asrport.evaluation.word_errors import Aligner
from asrport.search.graph import Hypothesis

SCALE = 0.7
"""Scores are divided by the language-model weight and multiplied by this, since frames are not independent."""

LEAST, MOST = 0.05, 0.95
"""A list can neither rule a word out nor prove it: the right word is often not in the list at all."""


def word_confidences(hypotheses: Sequence[Hypothesis], lm_weight: float) -> Doubles:
    """For each word of the best sentence, the posterior of the sentences that agree with it there."""
    scores = np.array([hypothesis.score for hypothesis in hypotheses])
    posteriors = np.exp((scores - scores[0]) * SCALE / lm_weight)
    aligner, best = Aligner("equal"), hypotheses[0].words
    scripts = "".join(aligner.script(best, hypothesis.words) for hypothesis in hypotheses).replace("I", "")
    agrees = np.frombuffer(scripts.encode(), "S1").reshape(len(hypotheses), len(best)) == b"C"
    shares: Doubles = posteriors @ agrees / posteriors.sum()
    return LEAST + (MOST - LEAST) * shares
