"""Refitting the encoder projection to a language, in such a way that a borrowed model still fits it."""

import numpy as np

from asrport.arrays import Doubles
from asrport.dataset.examples import Dataset
from asrport.model.acoustic import Model
from asrport.model.encoder_projection import projected_by, whole_projection
from asrport.training.discriminant import Scatter
from asrport.training.encoder_projection import encoder_scatter
from asrport.workers.threads import Workers

_PRIOR_FRAMES, _PRIOR_SHARE = 150_000, 0.2  # with less, the fit to the very frames that it saw costs more than it gains


def refit_projection(model: Model, dataset: Dataset, workers: Workers) -> Model:
    """Return the model with an encoder projection that brings this speech nearer to its states' means.

    With little speech, little changes.
    """
    assert model.front_end.encoding is not None
    scatter, mixtures = encoder_scatter(model, model.front_end.encoding, dataset, workers), model.mixtures
    means = mixtures.by_state(mixtures.weights[:, None] * mixtures.means)
    prior = _PRIOR_FRAMES + _PRIOR_SHARE * float(scatter.states.counts.sum())
    return projected_by(model, ridge_refit(whole_projection(model), means, scatter, prior).astype(np.float32))


def ridge_refit(rows: Doubles, targets: Doubles, scatter: Scatter, prior_frames: float) -> Doubles:
    """Return projection rows with less within-state variance than `rows`, and the same covariance with `targets`.

    `targets` has a vector for each state. The rows come from ridge regression of the targets on the frames, about the
    best that the old rows can do. Regression shrinks its predictions towards their mean, which is undone at the end.
    """
    counts, sums = scatter.states.counts, scatter.states.sums
    mean = sums.sum(axis=0) / counts.sum()
    total = scatter.total - counts.sum() * np.outer(mean, mean)
    cross = targets.T @ (sums - np.outer(counts, mean))
    ridge = prior_frames * np.diag(total) / counts.sum() + 1e-6
    inner = rows @ total @ rows.T
    start = cross @ rows.T @ np.linalg.inv(inner + 1e-6 * np.diag(np.diag(inner))) @ rows
    fitted = start + np.linalg.solve(total + np.diag(ridge), (cross - start @ total).T).T
    return np.asarray(rows @ cross.T @ np.linalg.pinv(fitted @ cross.T) @ fitted, np.float64)
