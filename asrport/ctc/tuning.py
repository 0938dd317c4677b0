"""Counting a character head's errors, and calibrating its confidences, on held-out speech."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from asrport.arrays import Floats, Longs
from asrport.decoding.confidence import Calibration, word_log_odds
from asrport.evaluation.word_errors import Counts, EditAligner, count_script
from asrport.model.ctc.head import HeldOutResult
from asrport.model.scorers import CtcScorer
from asrport.search.graph import Hypothesis


def character_errors(results: Iterable[HeldOutResult]) -> Counts:
    """Return the counts behind the CER, in which spaces count."""
    aligner = EditAligner("equal")
    return count_script("".join(aligner.script(list(one.reference), list(one.hypothesis)) for one in results))


def greedy_path(log_probs: Floats) -> Longs:
    """Return the likeliest column of each frame, without repeats and blanks."""
    best = log_probs.argmax(axis=1)
    columns: Longs = best[(np.diff(best, prepend=-1) != 0) & (best != 0)]
    return columns


def calibrated(scorer: CtcScorer, lists: Sequence[Sequence[Hypothesis]], references: Sequence[str]) -> CtcScorer:
    """Return the scorer with confidences calibrated on these N-best lists of held-out speech."""
    aligner, odds, are_right = EditAligner("equal"), list[float](), list[bool]()
    for hypotheses, reference in zip(lists, references, strict=True):
        if hypotheses and (words := hypotheses[0].words):
            odds += word_log_odds(hypotheses, 1.0).tolist()
            are_right += [step == "C" for step in aligner.script(reference.split(), words) if step != "D"]
    slope, offset = Calibration(scorer.slope, scorer.offset).refitted(np.array(odds), np.array(are_right, bool))
    return replace(scorer, slope=slope, offset=offset)
