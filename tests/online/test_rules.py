"""The online rules, against closed forms and a plain twin of the kernel."""

import numpy as np
import pytest

from asrport._native.nearest import pull_nearest
from asrport.model.hmm.mixtures import Mixtures, Shares
from asrport.online.memory import Memory
from asrport.online.rules import NearestMean, Update, copy_of
from asrport.online.word_history import WordHistory
from asrport.search.graph import Hypothesis


def mixtures_of(sizes, means):
    means = np.array(means, float)
    return Mixtures.of(sizes, np.ones(len(means)), means, np.ones_like(means), np.zeros(len(means)))


def update_of(frames, state=0):
    states = np.full(len(frames), state, np.int32)
    return Update(np.array(frames, np.float32), states, Shares.whole(states))


@pytest.mark.parametrize("rate", [None, 0.1, 0.0])
def test_kernel_agrees_with_its_twin(rate):
    rng = np.random.default_rng(0)
    offsets, states = np.array([0, 1, 5, 12], np.int32), rng.integers(0, 3, 200).astype(np.int32)
    frames, means = (rng.normal(size=(rows, 7)).astype(np.float32) for rows in (200, 12))
    expected, counts, chosen = means.astype(float), np.zeros(12), []
    rates = None if rate is None else rate * rng.random(12)
    for frame, state in zip(frames, states, strict=True):
        nearest = offsets[state] + np.abs(expected[offsets[state] : offsets[state + 1]] - frame).sum(axis=1).argmin()
        counts[nearest] += 1
        step = 1 / (counts[nearest] + 1) if rate is None else rates[nearest]
        expected[nearest] += step * (frame - expected[nearest])
        chosen.append(nearest)
    updates = np.zeros(12)
    assert pull_nearest(frames, states, offsets, means, updates, rates).tolist() == chosen
    np.testing.assert_allclose(means, expected, atol=1e-5)
    np.testing.assert_array_equal(updates, counts)
    with pytest.raises(ValueError, match="out of range"):
        pull_nearest(frames, states + 1, offsets, means, updates, rates)


@pytest.mark.parametrize(
    ("rate", "weights"), [(None, np.full(31, 1 / 31)), (0.1, np.append(0.9**30, 0.1 * 0.9 ** np.arange(29, -1, -1)))]
)
def test_seed_and_observations_weigh_as_in_the_paper(rate, weights):
    points = np.random.default_rng(1).normal(size=(31, 3))
    rule = NearestMean(mixtures_of([1], points[:1]), rate, Memory())
    for part in np.split(points[1:], 3):
        rule.learn(update_of(part))
    np.testing.assert_allclose(rule.mixtures.means[0], weights @ points, atol=1e-6)
    frames = points.astype(np.float32)
    np.testing.assert_array_equal(rule.mixtures.scores(frames), copy_of(rule.mixtures).scores(frames))


def test_a_practised_word_must_win_by_more_and_fit_better():
    experience = WordHistory(Memory())
    for _ in range(30):
        experience.add(["old"], 2.0)
    old, new = experience.penalised([Hypothesis(("old",), 0.0), Hypothesis(("new",), -50.0)], 12.0)
    assert old.score < new.score == -50
    assert experience.familiarity(["old"], 6.0) < 0.2 < 0.9 < experience.familiarity(["new"], 6.0)
