"""Trees must find the splits that were planted in their statistics."""

import itertools

import numpy as np
import pytest
from random_models import SYMBOLS, random_model, states_in_context
from scipy.stats import entropy, norm

from asrport._native.splits import gaussian_fits, halves
from asrport.model.hmm.trees import Question
from asrport.training.contexts import CENTRE, ContextStatistics
from asrport.training.tree_growth import Limits, entropy_criterion, gaussian_criterion, grow_trees

MONOPHONES = random_model(depth=0)
STRONG, WEAK = Question("strong", -1, frozenset(SYMBOLS[2:5])), Question("weak", 1, frozenset(SYMBOLS[1::2]))
DECOYS = [Question("decoy", side, frozenset(pair)) for side in (-1, 1) for pair in itertools.combinations(SYMBOLS, 2)]
CONTEXTS = list(itertools.product(range(len(SYMBOLS)), repeat=2))


def gaussian_row(frames):
    return np.concatenate([[len(frames)], frames.sum(axis=0), (frames**2).sum(axis=0)])


def codebook_row(frames):
    return np.append(len(frames), np.bincount((frames > 0.5) @ [1, 2], minlength=4))


def planted(row, state=4):
    """Fifty frames in each context. One value depends strongly on the left phone, the other weakly on the right."""
    rng, events, values = np.random.default_rng(0), [], []
    for left, right in CONTEXTS:
        mean = 3 * (SYMBOLS[left] in STRONG.phones), SYMBOLS[right] in WEAK.phones
        events.append([state, 1, 0, left, 1, right, 0])
        values.append(row(rng.normal(mean, 1, (50, 2))))
    return ContextStatistics(np.array(events, np.int32), np.array(values, float))


def grown_by(row, limits, state=4):
    statistics = planted(row, state)
    criterion = gaussian_criterion(statistics) if row is gaussian_row else entropy_criterion
    return grow_trees(MONOPHONES, statistics, [*DECOYS, WEAK, STRONG], criterion, limits)


@pytest.mark.parametrize("row", [gaussian_row, codebook_row])
def test_the_planted_splits_are_found_best_first_and_no_others(row):
    assert grown_by(row, Limits(1, 10)).model.trees.questions[-1] == STRONG
    grown = grown_by(row, Limits(99, 10, min_gain=20))
    trees = grown.model.trees
    assert [trees.questions[node.question] for node in trees.nodes] == [STRONG, WEAK, WEAK]
    assert grown.parents.tolist() == [0, 1, 2, 3, 4, 5, 4, 4, 4]
    expected = np.zeros_like(grown.values)
    for (left, right), values in zip(CONTEXTS, planted(row).values, strict=True):
        expected[states_in_context(grown.model, SYMBOLS[left], "a", SYMBOLS[right])[1]] += values
    np.testing.assert_allclose(grown.values, expected)


def test_no_leaf_is_starved_and_silence_is_never_split():
    counts = grown_by(gaussian_row, Limits(99, 700)).values[:, 0]
    assert np.count_nonzero(counts) > 1 and counts[counts > 0].min() >= 700
    assert not grown_by(gaussian_row, Limits(99, 10), state=1).model.trees.nodes


def test_the_criteria_are_the_gaussian_likelihood_and_the_entropy():
    frames = np.random.default_rng(0).normal(1, [2, 3], (50, 2))
    fit = gaussian_criterion(planted(gaussian_row), prior_frames=0)(gaussian_row(frames)[None])
    constant = frames.size * np.log(2 * np.pi * np.e) / 2
    assert fit - constant == pytest.approx(norm.logpdf(frames, frames.mean(axis=0), frames.std(axis=0)).sum())
    assert entropy_criterion(np.array([[10.0, 7, 0, 3]])) == pytest.approx(-10 * entropy([7, 3]))


@pytest.mark.parametrize("seed", range(5))
def test_the_kernel_sums_both_halves_of_each_distinct_question(seed):
    rng = np.random.default_rng(seed)
    values, phones = rng.uniform(1, 9, (40, 5)), rng.integers(0, 4, (40, 2), np.int32)
    answers, columns = rng.integers(0, 2, (30, 6), np.uint8), np.repeat(np.array([1, 0], np.int32), 15)
    events, first = rng.permutation(40)[:25], {}
    for question, column in enumerate(columns):
        yes = answers[question, phones[events, column]].astype(bool)
        if min(values[events[yes], 0].sum(), values[events[~yes], 0].sum()) >= 30:
            first.setdefault((column, *yes), (question, values[events[yes]].sum(0), values[events[~yes]].sum(0)))
    usable, sums = halves(values, phones, events, answers, columns, 30)
    assert usable.tolist() == [question for question, *_ in first.values()]
    np.testing.assert_allclose(sums, [values[events].sum(0), *(half for _, *both in first.values() for half in both)])
    for wrong in ((phones + 6, events, answers, columns), (phones, events + 40, answers, columns)):
        with pytest.raises(ValueError, match="out of range"):
            halves(values, *wrong, 30)


@pytest.mark.parametrize("spread", [1e-15, 1e15])
def test_a_fit_of_many_extreme_variances_does_not_overflow(spread):
    frames = np.random.default_rng(0).normal(0, spread, (50, 60))
    fit = gaussian_fits(gaussian_row(frames)[None], np.zeros(60), 0)
    assert fit == pytest.approx(-50 * np.log(frames.std(axis=0)).sum())


def test_statistics_grow_with_the_distinct_contexts_and_not_with_the_speech():
    whole = planted(gaussian_row)
    some = whole.events[:, CENTRE + 1] < 3
    total = ContextStatistics(whole.events[some], whole.values[some]) + whole
    assert np.array_equal(total.events, whole.events)
    assert np.array_equal(total.values, whole.values * (1 + some[:, None]))
