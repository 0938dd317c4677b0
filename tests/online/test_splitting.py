"""The entropy test and what a split does, on synthetic frames whose modes are known."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import norm

from asrport.model.hmm.mixtures import Mixtures, Shares
from asrport.online.memory import Memory, read_memory
from asrport.online.rules import Update
from asrport.online.splitting import CHILD_PACE, Splits, Splitter, closest_pairs, entropy_gain, published_gain

SAMPLE = Path(__file__).parents[1] / "samples" / "learning-1-splitting"
SIZE = 24


def model_of(sizes, means, variance=1.0):
    means = np.array(means, float)
    mixtures = Mixtures.of(sizes, np.ones(len(means)), means, variance + 0 * means, np.zeros(len(means)))
    return SimpleNamespace(mixtures=mixtures, variance_floor=np.zeros(means.shape[1]))


def fed(splitter, utterances):
    for frames in utterances:
        states = np.zeros(len(frames), np.int32)
        splitter.learn(Update(frames.astype(np.float32), states, Shares.whole(states)))
    return splitter.mixtures


def sluggish(seed, utterances, size=SIZE):
    """Ten frames an utterance from the standard normal, each correlated by 0.9 with the one before."""
    noise = np.random.default_rng(seed).normal(size=(utterances, 10, size))
    noise[:, 1:] *= np.sqrt(1 - 0.9**2)
    return lfilter([1], [1, -0.9], noise, axis=1)


def test_the_gain_is_the_entropy_saved_less_the_costs():
    before, after = np.array([[9.0, 4, 1]]), np.array([[1.0, 2, 1]])
    saved = (norm(0, np.sqrt(before)).entropy() - norm(0, np.sqrt(after)).entropy()).sum() / np.log(2)
    assert entropy_gain(before, after, np.array([50.0])) == pytest.approx(saved - 1 - 3 / 100 * np.log2(50))


@pytest.mark.parametrize("rate", [0.1, None, 0.0])
@pytest.mark.parametrize("seed", range(3))
def test_one_mode_is_never_split(rate, seed):
    splitter = Splitter(model_of([1], np.zeros((1, SIZE))), rate, Splits(0.0, 100), Memory())
    assert fed(splitter, sluggish(seed, 300)).sizes.tolist() == [1]


@pytest.mark.parametrize("rate", [0.1, None, 0.0])
@pytest.mark.parametrize(("seed", "share"), [(0, 0.5), (1, 0.5), (2, 0.25)])
def test_two_modes_about_the_mean_are_split(rate, seed, share):
    mode = np.repeat([5.0, -5.0, 0.0], [2, 2, SIZE - 4])
    upper = np.random.default_rng(seed).random(300) < share
    modes = np.outer([-share, 1 - share], mode)
    model = model_of([1], np.zeros((1, SIZE)), 1 + share * (1 - share) * mode**2)
    splitter = Splitter(model, rate, Splits(0.0, 100), Memory())
    mixtures = fed(splitter, sluggish(seed, 300) + modes[upper.astype(int), None])
    # A child that cannot move needs a second split if the first one placed it badly.
    assert 2 <= len(mixtures.weights) <= (4 if rate == 0 else 2)
    along = mixtures.means @ mode / (mode @ mode)
    np.testing.assert_allclose([along.min(), along.max()], [-share, 1 - share], atol=0.2)
    assert (mixtures.variances[:, :4] < 0.75 * model.mixtures.variances[:, :4]).all()


def test_children_move_slowly_and_other_densities_at_the_whole_rate_also_in_a_later_run():
    sides = np.resize([-9, 9], 60)[:, None, None]
    first = Splitter(model_of([2], [[0, 0], [90, 90]], 30), 0.1, Splits(0.0), Memory())
    before = fed(first, sluggish(5, 60, 2) + sides).means.copy()
    assert len(before) == 3
    later = Splitter(model_of([3], before), 0.1, Splits(0.0), Memory(first.remembered()))
    moved = fed(later, [before + 1]).means - before
    np.testing.assert_allclose(moved[:, 0], [0.1 * CHILD_PACE, 0.1 * CHILD_PACE, 0.1], atol=1e-5)


def after_frames_at(centre, splits, rate=0.0):
    """Twenty utterances, the fewest that can split a density."""
    model, frames = model_of([1, 3], [[0, 0], [9, 0], [20, 0], [21, 0]]), sluggish(3, 20, 2) + centre
    return fed(Splitter(model, rate, splits, Memory()), frames), frames.mean(axis=(0, 1))


def test_one_child_keeps_the_mean_and_the_other_takes_the_frames():
    mixtures, mean = after_frames_at(5, Splits(1.0))
    assert mixtures.sizes.tolist() == [2, 3]
    np.testing.assert_allclose(mixtures.means[:2], [[0, 0], mean], atol=1e-5)
    assert mixtures.weights[:2].tolist() == [0.5, 0.5]


@pytest.mark.parametrize(
    ("centre", "splits", "rate"),
    [(0, Splits(1.0), 0.0), (5, Splits(50.0), 0.0), (5, Splits(1.0, 4), 0.0), (5, Splits(1.0), 0.1)],
)
def test_no_split_without_gain_or_room_or_where_the_mean_can_follow(centre, splits, rate):
    assert after_frames_at(centre, splits, rate)[0].sizes.tolist() == [1, 3]


def test_a_split_gives_its_state_the_weights_of_the_frames_heard():
    splitter = Splitter(model_of([2], [[0, 0], [50, 0]]), 0.0, Splits(1.0), Memory())
    np.testing.assert_allclose(fed(splitter, sluggish(3, 20, 2) + 5).weights, np.array([105, 105, 10]) / 220)


def test_merging_joins_the_closest_pair_by_its_moments():
    mixtures, _ = after_frames_at(5, Splits(1.0, merge=True))
    assert mixtures.sizes.tolist() == [2, 2]
    np.testing.assert_allclose([mixtures.means[3], mixtures.variances[3]], [[20.5, 0], [1.25, 1]])
    np.testing.assert_allclose(mixtures.weights, [1 / 2, 1 / 2, 1 / 3, 2 / 3])


def test_pairs_stay_within_a_state_and_spare_the_parents():
    mixtures = model_of([2, 3], [[0], [5], [5], [6], [9]]).mixtures
    assert closest_pairs(mixtures, 5, np.array([2])) == [(3, 4), (0, 1)]


def test_a_file_without_halves_is_kept_whole_and_its_frames_count():
    """The sample's first density has had 15 frames at (8, 8), and its mean stays at the origin."""
    memory = read_memory(SAMPLE)
    splitter = Splitter(model_of([1, 1], [[0, 0], [9, 0]]), 0.0, Splits(1.0), memory)
    for name, values in memory.arrays.items():
        np.testing.assert_array_equal(splitter.remembered()[name], values)
    frames = sluggish(4, 19, 2) + 5
    expected = (frames.sum(axis=(0, 1)) + 15 * 8) / (190 + 15)
    np.testing.assert_allclose(fed(splitter, frames).means, [[0, 0], expected, [9, 0]], atol=1e-5)


def test_the_published_cost_of_a_mean_is_what_chance_alone_gains():
    frames = np.random.default_rng(0).normal(size=(4000, 40, SIZE))
    gains = published_gain((frames**2).mean(axis=1), frames.var(axis=1), np.full(4000, 40.0))
    assert gains.mean() == pytest.approx(-1, abs=0.03)  # the cost of choosing between the children


def test_as_published_one_child_keeps_the_mean_and_the_other_takes_that_of_the_frames():
    frames = np.random.default_rng(0).normal(2, 1, (3, 10, SIZE))
    splitter = Splitter(model_of([2], [[0] * SIZE, [99] * SIZE]), 0.0, Splits(0.05, published=True), Memory())
    assert fed(splitter, frames[:2]).sizes.tolist() == [2]
    mixtures = fed(splitter, frames[2:])
    np.testing.assert_allclose(mixtures.means[:2], [np.zeros(SIZE), frames.mean(axis=(0, 1))], atol=1e-5)
    assert mixtures.weights.tolist() == [0.25, 0.25, 0.5]
    assert (mixtures.variances == 1).all()


def test_as_published_two_modes_about_the_mean_are_left_alone():
    frames = np.random.default_rng(0).normal(size=(50, 10, SIZE)) + np.resize([-5, 5], (10, 1))
    splitter = Splitter(model_of([1], np.zeros((1, SIZE))), 0.0, Splits(0.05, published=True), Memory())
    assert fed(splitter, frames).sizes.tolist() == [1]
