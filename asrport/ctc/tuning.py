"""Tuning the search on a character head, and counting its errors, on held-out speech."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from asrport.arrays import Floats, Longs
from asrport.decoding.confidence import Calibration, word_log_odds
from asrport.decoding.ctc_decoder import LETTER_PRUNING, CtcDecoder
from asrport.evaluation.word_errors import Counts, EditAligner, count_script
from asrport.model.acoustic import Model
from asrport.model.ctc.head import HeldOutResult
from asrport.model.scorers import CtcScorer
from asrport.search.graph import Hypothesis
from asrport.search.task import default_task

_WEIGHTS, _BONUS_SHARES = (0.35, 0.5, 0.65, 0.8, 0.95), (1.0, 2.0, 3.0)
_USUAL = CtcScorer()
_ERRORS_A_STEP = 1.5  # what a step away from the usual values must save, as a minute of speech is a noisy judge


def character_errors(results: Iterable[HeldOutResult]) -> Counts:
    """Return the counts behind the CER, in which spaces count."""
    aligner = EditAligner("equal")
    return count_script("".join(aligner.script(list(one.reference), list(one.hypothesis)) for one in results))


def greedy_path(log_probs: Floats) -> Longs:
    """Return the likeliest column of each frame, without repeats and blanks."""
    best = log_probs.argmax(axis=1)
    columns: Longs = best[(np.diff(best, prepend=-1) != 0) & (best != 0)]
    return columns


def tuned_scorer(model: Model, log_probs: Sequence[Floats], references: Sequence[str]) -> CtcScorer:
    """Return the LM weight and the bonus for a letter that give the head the fewest errors on held-out speech."""
    task = default_task(model)

    def cost(scorer: CtcScorer) -> float:
        graph = CtcDecoder.of_head(model, task, scorer).graph
        texts = (
            " ".join(word for best in graph.decode(rows, LETTER_PRUNING) for word in best.words) for rows in log_probs
        )
        errors = character_errors(HeldOutResult("", *pair) for pair in zip(references, texts, strict=True)).errors
        share, usual_share = (one.unit_bonus / one.lm_weight for one in (scorer, _USUAL))
        return errors + _ERRORS_A_STEP * (
            ((scorer.lm_weight - _USUAL.lm_weight) / 0.15) ** 2 + (share - usual_share) ** 2
        )

    grid = product(_WEIGHTS, _BONUS_SHARES)
    return min((CtcScorer("characters", weight, round(weight * share, 3)) for weight, share in grid), key=cost)


def calibrated(scorer: CtcScorer, lists: Sequence[Sequence[Hypothesis]], references: Sequence[str]) -> CtcScorer:
    """Return the scorer with confidences calibrated on these N-best lists of held-out speech."""
    aligner, odds, are_right = EditAligner("equal"), list[float](), list[bool]()
    for hypotheses, reference in zip(lists, references, strict=True):
        if hypotheses and (words := hypotheses[0].words):
            odds += word_log_odds(hypotheses, 1.0).tolist()
            are_right += [step == "C" for step in aligner.script(reference.split(), words) if step != "D"]
    slope, offset = Calibration(_USUAL.slope, _USUAL.offset).refitted(np.array(odds), np.array(are_right, bool))
    return replace(scorer, slope=slope, offset=offset)
