"""Finding the few directions in an encoder's output that tell a model's states apart."""

from dataclasses import replace
from functools import partial

import numpy as np

from asrport.arrays import Floats
from asrport.frontend.encoding import Encoding
from asrport.model.acoustic import Model
from asrport.model.mixtures import Shares
from asrport.model.projection import Projection
from asrport.model.widening import trimmed, widened
from asrport.search.dataset import Dataset
from asrport.search.unreduced import Unreduced, on_front_end
from asrport.training.accumulation import SILENCE_WEIGHT, Aligned, accumulate
from asrport.training.discriminant import Scatter
from asrport.training.ladder import Plan, Size, train_projected
from asrport.training.statistics import Moments
from asrport.workers.threads import Workers

_STRIDE = 2  # the frames between the encoder's own say nothing new
_RIDGE = 0.2
ENCODER_LM_WEIGHT = 26.0
"""Neighbouring frames of an encoder repeat each other more than cepstra do, so each deserves less say."""


def encoder_scatter(model: Model, encoding: Encoding, dataset: Dataset, workers: Workers) -> Scatter:
    """The encoder's whole output, by the states that the model aligns it with."""
    unreduced = Unreduced.of(model.front_end.plain, encoding, dataset, workers)
    return accumulate(partial(_scatter, unreduced=unreduced), model, dataset, workers)


def _scatter(aligned: Aligned, unreduced: Unreduced) -> Scatter:
    shares = aligned.shares(SILENCE_WEIGHT)
    shares = Shares(*(column[shares.frame % _STRIDE == 0] for column in shares))
    frames, start = [], 0
    for example in aligned.examples:
        first, last = np.searchsorted(shares.frame, [start, start + example.features.frame_count])
        frames.append(unreduced.frames(example)[shares.frame[first:last] - start])
        start += example.features.frame_count
    chosen, shares = np.concatenate(frames), shares._replace(frame=np.arange(len(shares.frame), dtype=np.int32))
    moments = Moments.of(chosen, shares, len(aligned.model.mixtures))
    chosen *= np.sqrt(shares.weight)[:, None]
    return Scatter(moments, (chosen.T @ chosen).astype(np.float64))


def fit_reduction(model: Model, encoding: Encoding, dataset: Dataset, dimension: int, workers: Workers) -> Floats:
    """Linear discriminant analysis of the encoder's output, with the model's states as classes."""
    return encoder_scatter(model, encoding, dataset, workers).discriminants(dimension, _RIDGE).astype(np.float32)


def train_on_encoder(
    model: Model, monophones: Model, encoding: Encoding, dataset: Dataset, size: Size, plan: Plan, workers: Workers
) -> Model:
    """New trees and mixtures on a new reduction, from the model's alignments. A flat start can collapse."""
    rows = fit_reduction(model, encoding, dataset, min(plan.lda or encoding.width, encoding.width), workers)
    model = widened(model, encoding, rows)
    dataset = on_front_end(model.front_end, dataset, workers)
    newest = Projection(np.eye(model.front_end.dimension, dtype=np.float32)[-len(rows) :], 0, 0)
    model = replace(model, settings=replace(model.settings, lm_weight=ENCODER_LM_WEIGHT, speaker_adaptive=False))
    return trimmed(train_projected(model, monophones, dataset, size, plan, workers, newest))
