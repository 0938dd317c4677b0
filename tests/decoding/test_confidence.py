"""Word confidences from N-best lists."""

import math

import pytest

from asrport.decoding.confidence import NBEST_DEPTH, word_confidences, word_log_odds
from asrport.search.graph import Hypothesis


def listed(*rows):
    return [Hypothesis(tuple(words.split()), 10 * math.log(chance) - 5000) for words, chance in rows]


def test_odds_sum_over_the_sentences_that_agree():
    hypotheses = listed(("a b c", 0.4), ("x a b", 0.3), ("a y c", 0.2), ("c", 0.1))
    assert word_log_odds(hypotheses, 10).tolist() == pytest.approx([math.log(9), *[math.log(7 / 3)] * 2], abs=0.01)


def test_a_full_list_of_close_sentences_proves_less():
    def first_word(decay):
        return word_confidences(listed(*((f"a w{rank}", decay**rank) for rank in range(NBEST_DEPTH))), 10)[0]

    assert 0 < first_word(0.999) < first_word(0.97) < first_word(0.5) < 1


def test_a_sentence_without_words():
    assert not len(word_confidences(listed(("", 0.6), ("a", 0.4)), 10))
