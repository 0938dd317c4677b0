"""The scorer against SciPy's densities."""

import numpy as np
import pytest
from scipy.special import logsumexp, softmax
from scipy.stats import laplace, norm

from asrport.model.hmm.mixtures import Mixtures, Shares

SIZES = [1, 2, 3, 4, 5, 7, 8, 9, 16, 17, 40, 1]
"""On both sides of every block size of every instruction set."""

both_kinds = pytest.mark.parametrize("laplacian", [False, True])


def random_mixtures(dimension, laplacian=False):
    rng, shape = np.random.default_rng(dimension), (sum(SIZES), dimension)
    weights, means, spreads = rng.uniform(0.1, 1, shape[0]), rng.normal(0, 1, shape), rng.uniform(0.5, 3, shape)
    return Mixtures.of(SIZES, weights, means, spreads, weights, laplacian)


def random_frames(count, dimension):
    return np.random.default_rng(count).normal(0, 2, (count, dimension)).astype(np.float32)


def density_scores(mixtures, frames):
    """For each state, the log-likelihood of each frame (rows) in each of its densities, weights included."""
    family, scales = (laplace, mixtures.variances) if mixtures.laplacian else (norm, np.sqrt(mixtures.variances))
    scores = family.logpdf(frames[:, None].astype(float), mixtures.means, scales).sum(axis=2) + np.log(mixtures.weights)
    return np.split(scores, mixtures.offsets[1:-1], axis=1)


def state_scores(mixtures, frames):
    return np.column_stack([logsumexp(scores, axis=1) for scores in density_scores(mixtures, frames)])


@both_kinds
@pytest.mark.parametrize(("count", "dimension"), [(1, 1), (15, 13), (33, 39), (130, 40), (64, 65)])
def test_state_scores(count, dimension, laplacian):
    mixtures, frames = random_mixtures(dimension, laplacian), random_frames(count, dimension)
    np.testing.assert_allclose(mixtures.scores(frames), state_scores(mixtures, frames), rtol=1e-5, atol=1e-4)


def test_scores_stay_precise_far_from_every_mean_and_from_the_origin():
    near, frames = random_mixtures(13), random_frames(20, 13)
    np.testing.assert_allclose(near.scores(300 * frames), state_scores(near, 300 * frames), rtol=1e-5)
    far = Mixtures(near.offsets, near.weights, near.means + 1000, near.variances, near.counts)
    np.testing.assert_allclose(far.scores(frames + 1000), state_scores(far, frames + 1000), atol=3e-3)


@both_kinds
@pytest.mark.parametrize("best_only", [False, True])
def test_states_share_their_frames_among_their_densities(best_only, laplacian):
    mixtures, frames, rng = random_mixtures(5, laplacian), random_frames(70, 5), np.random.default_rng(0)
    frame, state = rng.integers(0, [[70], [len(SIZES)]], (2, 400), np.int32)
    states = Shares(frame, state, rng.uniform(0.1, 1, 400).astype(np.float32))
    scores, (expected, found) = density_scores(mixtures, frames), np.zeros((2, 70, sum(SIZES)))
    for t, owner, weight in zip(*states, strict=True):
        own = scores[owner][t]
        expected[t, mixtures.state_of == owner] += weight * (own == own.max() if best_only else softmax(own))
    shares = mixtures.share_out(frames, states, best_only)
    np.add.at(found, (shares.frame, shares.owner), shares.weight)
    np.testing.assert_allclose(found, expected, atol=1e-3)


def test_taking_and_joining_states_keeps_their_scores():
    mixtures, frames = random_mixtures(4), random_frames(9, 4)
    joined = Mixtures.joined([mixtures.take([5, 0]), mixtures.take([5])])
    assert np.array_equal(joined.scores(frames), mixtures.scores(frames)[:, [5, 0, 5]])


def test_the_border_takes_no_frames_and_refuses_what_does_not_fit():
    mixtures = random_mixtures(4)
    assert mixtures.scores(random_frames(0, 4)).shape == (0, len(SIZES))
    assert not len(mixtures.share_out(random_frames(0, 4), Shares.whole(np.arange(0))).frame)
    with pytest.raises(ValueError, match="frames of 5 values"):
        mixtures.scores(random_frames(3, 5))
    with pytest.raises(ValueError, match="state out of range"):
        mixtures.share_out(random_frames(1, 4), Shares.whole(np.array([len(SIZES)])))
    with pytest.raises(ValueError, match="frame out of range"):
        mixtures.share_out(random_frames(1, 4), Shares.whole(np.array([0, 0])))
