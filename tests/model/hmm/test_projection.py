"""The projection's kernel against padding, stacking and a plain product."""

import numpy as np
import pytest

from asrport.model.hmm.projection import Projection, splice, transformed

LENGTHS = np.array([1, 0, 300, 2, 7], np.int32)


def windows(frames, before, after):
    padded = np.pad(frames, ((before, after), (0, 0)), mode="edge")
    return np.hstack([padded[at : at + len(frames)] for at in range(before + 1 + after)])


@pytest.mark.parametrize("outputs", [1, 9, 24, 40, 61])
@pytest.mark.parametrize(("before", "after"), [(0, 0), (1, 0), (4, 4)])
def test_a_batch_gives_each_utterances_own_numbers(outputs, before, after):
    rng = np.random.default_rng(outputs)
    frames = rng.normal(size=(LENGTHS.sum(), 7)).astype(np.float32)
    matrix = (rng.normal(size=(outputs, before + 1 + after, 7)) * [0, 0, 1, 0, 1, 1, 0]).reshape(outputs, -1)
    projection, apart = Projection(matrix.astype(np.float32), before, after), np.split(frames, LENGTHS.cumsum()[:-1])
    stacked = np.vstack([windows(own, before, after) for own in apart if len(own)])
    np.testing.assert_array_equal(splice(frames, before, after, LENGTHS), stacked)
    np.testing.assert_allclose(projection(frames, LENGTHS), stacked @ matrix.T, atol=1e-4)
    np.testing.assert_array_equal(projection(frames, LENGTHS), np.vstack([*map(projection, apart)]))


def test_a_transform_adds_its_last_column():
    frames, transform = np.random.default_rng(0).normal(size=(2, 5, 6))
    expected = frames[:, :5] @ transform[:, :5].T + transform[:, 5]
    np.testing.assert_allclose(transformed(frames[:, :5], transform), expected, atol=1e-5)


def test_frames_that_do_not_fit_are_refused():
    projection = Projection(np.ones((2, 6), np.float32), 1, 0)
    for shape, lengths in (((4, 2), None), ((4, 3), np.array([5], np.int32)), ((4, 3), np.array([5, -1], np.int32))):
        with pytest.raises(ValueError, match=r"do not fit|negative"):
            projection(np.ones(shape, np.float32), lengths)
