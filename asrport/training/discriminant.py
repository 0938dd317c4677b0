"""LDA over spliced frames, and MLLT."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from asrport._native import moments
from asrport.arrays import Doubles, Floats, Ints
from asrport.dataset.examples import Dataset
from asrport.model.acoustic import Model
from asrport.model.hmm.projection import Projection, splice
from asrport.training.accumulation import SILENCE_WEIGHT, Aligned, accumulate
from asrport.training.statistics import Moments
from asrport.workers.threads import Workers

_MLLT_PASSES = 20


@dataclass(frozen=True, eq=False)
class Scatter:
    """LDA statistics: the moments of each state's frames, and the sum of all frames' outer products."""

    states: Moments
    total: Doubles

    def __add__(self, other: "Scatter") -> "Scatter":
        return Scatter(self.states + other.states, self.total + other.total)

    def discriminants(self, dimension: int, ridge: float = 0.0) -> Doubles:
        """Return the LDA directions as rows, best first, scaled to unit within-state variance.

        `ridge` times each feature's total variance is added to its within-state variance, which too few frames
        underestimate.
        """
        counts, sums = self.states.counts, self.states.sums
        explained = sums.T @ self.states.means / counts.sum()
        mean = sums.sum(axis=0) / counts.sum()
        within = self.total / counts.sum() - explained
        floor = 1e-4 * np.diag(within) + 1e-8 + ridge * (np.diag(self.total) / counts.sum() - mean**2)
        whiten = np.linalg.inv(np.linalg.cholesky(within + np.diag(floor)))
        directions = np.linalg.eigh(whiten @ (explained - np.outer(mean, mean)) @ whiten.T)[1][:, ::-1][:, :dimension]
        rows: Doubles = directions.T @ whiten
        rows *= np.sign(rows[np.arange(len(rows)), np.abs(rows).argmax(axis=1)])[:, None]
        return rows


def _spliced(frames: Floats, lengths: Ints, columns: int, before: int, after: int) -> Floats:
    return splice(frames[:, :columns], before, after, lengths)


def _scatter(aligned: Aligned, columns: int, before: int, after: int) -> Scatter:
    frames = aligned.frames_as(partial(_spliced, columns=columns, before=before, after=after))
    shares = aligned.shares(SILENCE_WEIGHT)
    weighted = np.sqrt(shares.weight.astype(np.float64))[:, None] * frames[shares.frame]
    return Scatter(
        Moments.of(frames, shares, len(aligned.model.mixtures)), np.asarray(weighted.T @ weighted, np.float64)
    )


def estimate_lda(
    model: Model, dataset: Dataset, workers: Workers, dimension: int, before: int, after: int, columns: int
) -> Projection:
    """Estimate an LDA projection of spliced frames, with the model's states as classes.

    The window has `before` and `after` frames of context, and takes the first `columns` values of each frame. The
    output has unit within-state variance.
    """
    scatter = accumulate(partial(_scatter, columns=columns, before=before, after=after), model, dataset, workers)
    rows = scatter.discriminants(dimension)
    matrix = np.zeros((len(rows), before + after + 1, model.front_end.dimension), np.float32)
    matrix[:, :, :columns] = rows.reshape(len(rows), -1, columns)
    return Projection(matrix.reshape(len(rows), -1), before, after)


@dataclass(frozen=True, eq=False)
class Residuals:
    """MLLT statistics: for each dimension, the scatter of frames about their means, weighted by its precision."""

    count: float
    scatters: Doubles

    def __add__(self, other: "Residuals") -> "Residuals":
        return Residuals(self.count + other.count, self.scatters + other.scatters)

    def transform(self) -> Doubles:
        """Return the MLLT matrix: the square transform of the residuals under which diagonal variances fit best."""
        identity = np.eye(len(self.scatters))
        ridge = 1e-6 * self.scatters.diagonal(0, 1, 2)[:, None] + 1e-10
        inverses = np.asarray(np.linalg.inv(self.scatters + ridge * identity), np.float64)
        return moments.constrained_rows(inverses, 0 * identity, self.count, identity, _MLLT_PASSES)


def residuals(aligned: Aligned, silence_weight: float = SILENCE_WEIGHT) -> Residuals:
    """Return a batch's MLLT statistics, giving each frame to the best density of its state."""
    mixtures, shares = aligned.model.mixtures, aligned.densities(best_only=True, silence_weight=silence_weight)
    differences = aligned.frames[shares.frame] - mixtures.means[shares.owner]
    precisions = shares.weight[:, None] / mixtures.variances[shares.owner]
    return Residuals(float(shares.weight.sum(dtype=np.float64)), moments.scatters(differences, precisions))


def with_mllt(model: Model, dataset: Dataset, workers: Workers) -> Model:
    """Return the model after one MLLT (global semi-tied) update, folded into its projection and means."""
    assert model.projection is not None
    transform = accumulate(residuals, model, dataset, workers).transform().astype(np.float32)
    return replace(
        model,
        projection=replace(model.projection, matrix=transform @ model.projection.matrix),
        mixtures=replace(model.mixtures, means=model.mixtures.means @ transform.T),
    )
