"""The regression that refits a reduction."""

import numpy as np

from asrport.model.hmm.mixtures import Shares
from asrport.porting.refitting import ridge_refit
from asrport.training.discriminant import Scatter
from asrport.training.statistics import Moments


def test_noise_that_another_value_shows_is_taken_out_and_the_states_stay_put():
    random = np.random.default_rng(0)
    goals, states = np.array([[-2.0], [0.0], [2.0]]), np.arange(30_000) % 3
    noise = random.normal(size=len(states))
    frames = np.column_stack([goals[states, 0] + noise, noise + random.normal(0, 0.01, len(states))]).astype(np.float32)
    scatter = Scatter(Moments.of(frames, Shares.whole(states), 3), frames.T.astype(np.float64) @ frames)
    rows = np.array([[1.0, 0.0]])
    assert np.allclose(ridge_refit(rows, goals, scatter, 0), [[1, -1]], atol=0.02)
    assert np.allclose(ridge_refit(rows, goals, scatter, 1e12), rows, atol=1e-4)
