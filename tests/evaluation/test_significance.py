import numpy as np
import pytest
from scipy import stats

from asrport.evaluation.significance import compare, wer_interval
from asrport.evaluation.word_errors import Counts


def one_word_each(wrong):
    return {str(n): Counts(1 - int(error), int(error)) for n, error in enumerate(wrong)}


def test_the_interval_of_single_words_is_binomial():
    interval = wer_interval(one_word_each(np.arange(1000) < 300))
    assert interval == pytest.approx(stats.binom.ppf([0.025, 0.975], 1000, 0.3) / 10, abs=0.15)


def test_the_paired_test_of_single_words_is_the_sign_test():
    baseline, system = [1] * 20 + [0] * 10 + [1] * 70, [0] * 20 + [1] * 10 + [1] * 70
    comparison = compare(one_word_each(baseline), one_word_each(system))
    assert comparison.difference == pytest.approx(-10)
    assert comparison.p_value == pytest.approx(stats.binomtest(10, 30).pvalue, abs=0.01)
    assert comparison.interval == pytest.approx((-10 - 1.96 * 29**0.5, -10 + 1.96 * 29**0.5), abs=0.8)


def test_a_system_does_not_differ_from_itself():
    blocks = one_word_each([0, 1, 1, 0])
    assert compare(blocks, blocks) == (0, (0, 0), 1)
