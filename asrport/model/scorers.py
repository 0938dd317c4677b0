"""What scores each kind of task. Without an entry for the kind, a model's GMMs do it alone."""

from dataclasses import dataclass
from typing import Literal

from asrport.model.ctc.head import HeadKind

TaskKind = Literal["own", "lm", "grammar", "phones"]
"""The model's own language model, the user's n-gram, a grammar or word list, or a loop of phones."""


@dataclass(frozen=True)
class CtcScorer:
    """The search runs on a CTC head's log posteriors.

    A sentence scores its best path, `lm_weight` times its language score, `unit_bonus` for each letter, phone or
    boundary, and `word_penalty` for each word. `slope` and `offset` calibrate a word's log odds.
    With a `gmm_weight`, the GMMs rescore the N-best list: their score, over their own LM weight, counts so much.
    """

    head: HeadKind = "characters"
    lm_weight: float = 0.62
    unit_bonus: float = 1.24
    word_penalty: float = 0.0
    slope: float = 0.5
    offset: float = -0.6
    gmm_weight: float = 0.0


@dataclass(frozen=True)
class RescoringScorer:
    """The search runs on the GMMs, and a CTC head rescores its N-best list.

    The GMMs' score keeps the share `gmm_weight`. The other numbers are in units of the language-model weight.
    `unit_bonus` makes up for the phones that a head misses in a language that it has not heard.
    """

    head: HeadKind = "phones"
    gmm_weight: float = 0.6
    ctc_weight: float = 0.5
    unit_bonus: float = 0.0
    word_penalty: float = 0.0


Scorer = CtcScorer | RescoringScorer

BORROWED_PHONES = RescoringScorer(unit_bonus=0.8)
ADAPTED_PHONES = RescoringScorer(ctc_weight=0.45, word_penalty=-1.0)
ADAPTED_CHARACTERS = RescoringScorer("characters", gmm_weight=0.5, ctc_weight=0.7)
