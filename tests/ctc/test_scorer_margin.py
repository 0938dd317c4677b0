"""How far the GMMs must be ahead on held-out speech to take the search from a character head."""

from dataclasses import replace
from pathlib import Path

import pytest

import asrport
from asrport.ctc.character_head import _with_better_scorer
from asrport.model.ctc.head import HeldOutResult
from asrport.model.scorers import CtcScorer, RescoringScorer


@pytest.mark.parametrize(("gmm_cer", "kind"), [(30.0, CtcScorer), (16.0, CtcScorer), (8.0, RescoringScorer)])
def test_with_a_spelling_the_gmms_must_win_by_more_than_chance(gmm_cer, kind):
    model = asrport.Model.load(Path(__file__).parents[1] / "samples/model-2-ctc/rescoring")
    head = replace(model.heads["phones"], held_out=(HeldOutResult("", "abcde" * 20, "abcdx" * 20),))
    assert isinstance(_with_better_scorer(model, head, CtcScorer(), gmm_cer, None).scorers["own"], kind)
