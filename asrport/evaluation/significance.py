"""How far an error rate, or the difference between two, can be trusted.

The intervals are the percentile bootstrap of Bisani and Ney, "Bootstrap estimates for confidence intervals in ASR
performance evaluation". A block is what is taken to be independent: an utterance, or all of one speaker.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asrport.evaluation.word_errors import Counts

RESAMPLES = 10_000
_ROUNDS = 100  # resamples are drawn in this many rounds, which bounds the memory


class Interval(NamedTuple):
    """Holds the true value with 95 % confidence."""

    low: float
    high: float


class Comparison(NamedTuple):
    """`difference` is this system's error rate less the baseline's, in points. `p_value` is two-sided."""

    difference: float
    interval: Interval
    p_value: float


def wer_interval(blocks: Mapping[str, Counts]) -> Interval:
    sums = _resampled_sums(np.array([(counts.errors, counts.words) for counts in blocks.values()]))
    return _middle(_rate(sums[:, :2]))


def compare(baseline: Mapping[str, Counts], system: Mapping[str, Counts]) -> Comparison:
    """Both systems are resampled on the same blocks."""
    pairs = [(baseline.get(name, Counts()), system.get(name, Counts())) for name in {**baseline, **system}]
    table = np.array([(a.errors, a.words, b.errors, b.words) for a, b in pairs])
    sums, total = _resampled_sums(table), table.sum(axis=0, keepdims=True)
    return Comparison(
        float(_rate(total[:, 2:])[0] - _rate(total[:, :2])[0]),
        _middle(_rate(sums[:, 2:]) - _rate(sums[:, :2])),
        _permutation_test(table[:, 2] - table[:, 0]),
    )


def _resampled_sums(table: NDArray[np.int64]) -> NDArray[np.int64]:
    """Equal rows are drawn together, so the cost depends on their variety and not on their number."""
    rows, repeats = np.unique(table, axis=0, return_counts=True)
    random = np.random.default_rng(0)
    draws = (random.multinomial(len(table), repeats / len(table), RESAMPLES // _ROUNDS) for _ in range(_ROUNDS))
    return np.concatenate([drawn @ rows for drawn in draws])


def _permutation_test(differences: NDArray[np.int64]) -> float:
    """How often the totals differ at least this much if the systems swap places at random in each block."""
    sizes, repeats = np.unique(np.abs(differences), return_counts=True)
    positive = np.random.default_rng(0).binomial(repeats, 0.5, (RESAMPLES, len(sizes)))
    as_large = np.abs((2 * positive - repeats) @ sizes) >= abs(differences.sum())
    return (int(as_large.sum()) + 1) / (RESAMPLES + 1)


def _rate(errors_and_words: NDArray[np.int64]) -> NDArray[np.float64]:
    return 100 * errors_and_words[:, 0] / np.maximum(errors_and_words[:, 1], 1)


def _middle(values: NDArray[np.float64]) -> Interval:
    return Interval(*map(float, np.percentile(values, [2.5, 97.5])))
