"""Confidence intervals for error rates, and significance tests between two systems.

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
    """A 95 % confidence interval."""

    low: float
    high: float


class Comparison(NamedTuple):
    """A system's error rate against a baseline's.

    `difference` is this system's error rate less the baseline's, in points. `p_value` is two-sided.
    """

    difference: float
    interval: Interval
    p_value: float


def wer_interval(blocks: Mapping[str, Counts]) -> Interval:
    """Return the bootstrap confidence interval of the error rate, in per cent."""
    sums = _resampled_sums(np.array([(counts.errors, counts.words) for counts in blocks.values()]))
    return _central_95(_rate(sums[:, :2]))


def compare(baseline: Mapping[str, Counts], system: Mapping[str, Counts]) -> Comparison:
    """Compare two systems on the same blocks, by a paired bootstrap and a permutation test."""
    pairs = [(baseline.get(name, Counts()), system.get(name, Counts())) for name in {**baseline, **system}]
    tallies = np.array([(a.errors, a.words, b.errors, b.words) for a, b in pairs])
    sums, total = _resampled_sums(tallies), tallies.sum(axis=0, keepdims=True)
    return Comparison(
        float(_rate(total[:, 2:])[0] - _rate(total[:, :2])[0]),
        _central_95(_rate(sums[:, 2:]) - _rate(sums[:, :2])),
        _permutation_test(tallies[:, 2] - tallies[:, 0]),
    )


def _resampled_sums(tallies: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return the column sums of each bootstrap resample of the rows.

    Equal rows are drawn together, so the cost depends on their variety and not on their number.
    """
    rows, repeats = np.unique(tallies, axis=0, return_counts=True)
    random = np.random.default_rng(0)
    draws = (random.multinomial(len(tallies), repeats / len(tallies), RESAMPLES // _ROUNDS) for _ in range(_ROUNDS))
    return np.concatenate([drawn @ rows for drawn in draws])


def _permutation_test(differences: NDArray[np.int64]) -> float:
    """Return how often the totals differ at least this much if the systems swap places at random in each block."""
    sizes, repeats = np.unique(np.abs(differences), return_counts=True)
    positive = np.random.default_rng(0).binomial(repeats, 0.5, (RESAMPLES, len(sizes)))
    as_large = np.abs((2 * positive - repeats) @ sizes) >= abs(differences.sum())
    return (int(as_large.sum()) + 1) / (RESAMPLES + 1)


def _rate(errors_and_words: NDArray[np.int64]) -> NDArray[np.float64]:
    return 100 * errors_and_words[:, 0] / np.maximum(errors_and_words[:, 1], 1)


def _central_95(values: NDArray[np.float64]) -> Interval:
    return Interval(*map(float, np.percentile(values, [2.5, 97.5])))
