"""The accumulation kernels against NumPy."""

import numpy as np
import pytest

from asrport._native import moments
from asrport.model.hmm.mixtures import Shares
from asrport.training.statistics import Moments


def random_shares(rng, frames, owners):
    """Sparse shares, and the same as a matrix of frames by owners."""
    shares = Shares(*rng.integers(0, [[frames], [owners]], (2, 300), np.int32), rng.random(300, np.float32))
    dense = np.zeros((frames, owners))
    np.add.at(dense, (shares.frame, shares.owner), shares.weight)
    return shares, dense


@pytest.mark.parametrize("dimension", [1, 13, 40])
def test_moments_and_mixed_rows(dimension):
    rng = np.random.default_rng(dimension)
    frames, table = rng.normal(size=(50, dimension)).astype(np.float32), rng.random((7, dimension), np.float32)
    shares, dense = random_shares(rng, 50, 7)
    found = Moments.of(frames, shares, 7)
    np.testing.assert_allclose(found.counts, dense.sum(axis=0), rtol=1e-12)
    np.testing.assert_allclose(found.sums, dense.T @ frames, atol=1e-11)
    np.testing.assert_allclose(found.squares, dense.T @ frames.astype(float) ** 2, rtol=1e-12)
    np.testing.assert_allclose(moments.mix_rows(table, *shares, 50), dense @ table, rtol=1e-5)


@pytest.mark.parametrize(("count", "size", "width"), [(0, 2, 2), (1, 1, 1), (97, 41, 40), (200, 48, 49), (30, 50, 3)])
def test_scatters(count, size, width):
    rng = np.random.default_rng(count)
    vectors, scales = rng.normal(size=(count, size)).astype(np.float32), rng.random((count, width), np.float32)
    expected = np.einsum("tk,ti,tj->kij", scales.astype(float), vectors, vectors, optimize=True)
    np.testing.assert_allclose(moments.scatters(vectors, scales), expected, atol=2e-4)


def constrained_rows(inverse_g, k, count, start, passes):
    """Each row in turn, with fresh cofactors, at the better of the two roots of its quadratic."""
    rows, dimension = start.copy(), len(start)
    for i in list(range(dimension)) * passes:
        cofactors = np.append(np.linalg.inv(rows[:, :dimension])[:, i], np.zeros(rows.shape[1] - dimension))
        roots = np.roots([cofactors @ inverse_g[i] @ cofactors, cofactors @ inverse_g[i] @ k[i], -count])
        choices = [(root * cofactors + k[i]) @ inverse_g[i] for root in roots]
        g = np.linalg.inv(inverse_g[i])
        gains = [count * np.log(abs(w @ cofactors)) - w @ g @ w / 2 + w @ k[i] for w in choices]
        rows[i] = choices[np.argmax(gains)]
    return rows


@pytest.mark.parametrize(("dimension", "size"), [(1, 2), (6, 7), (9, 9)])
def test_constrained_rows(dimension, size):
    rng = np.random.default_rng(size)
    factors = rng.normal(size=(dimension, size, 40))
    problem = np.linalg.inv(factors @ factors.transpose(0, 2, 1)), rng.normal(0, 9, (dimension, size)), 40.0
    start = np.eye(dimension, size)
    np.testing.assert_allclose(moments.constrained_rows(*problem, start, 3), constrained_rows(*problem, start, 3))


@pytest.mark.parametrize("owners", [[0, 2], [0, -1], [0, 0, 0]])
def test_shares_outside_the_frames_or_owners_are_refused(owners):
    with pytest.raises(ValueError, match="out of range"):
        Moments.of(np.zeros((2, 3), np.float32), Shares.whole(np.array(owners)), 2)


def test_a_sum_in_place_equals_the_plain_one_which_changes_neither_term():
    total, more = (Moments.of(np.array([[value]], np.float32), Shares.whole(np.zeros(1)), 1) for value in (2, 3))
    plain, sums = total + more, total.sums
    total += more
    assert total.sums is sums
    found = [(one.counts.item(), one.sums.item(), one.squares.item()) for one in (plain, total, more)]
    assert found == [(2, 5, 13), (2, 5, 13), (1, 3, 9)]
