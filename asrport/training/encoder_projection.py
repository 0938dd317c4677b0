"""The encoder projection, an LDA of a neural encoder's output, and training GMMs on it."""

from dataclasses import replace
from functools import partial

import numpy as np

from asrport.arrays import Floats
from asrport.dataset.encoder_output import EncoderOutput, on_front_end
from asrport.dataset.examples import Dataset
from asrport.frontend.encoder.loading import find_encoder
from asrport.frontend.encoder.source import DEFAULT_ENCODER
from asrport.frontend.encoding import Encoding
from asrport.frontend.front_end import FrontEnd
from asrport.model.acoustic import Model
from asrport.model.encoder_projection import trimmed, widened
from asrport.model.hmm.mixtures import Shares
from asrport.model.hmm.projection import Projection
from asrport.training.accumulation import SILENCE_WEIGHT, Aligned, accumulate
from asrport.training.discriminant import Scatter
from asrport.training.flat_start import untied_monophones
from asrport.training.schedule import Plan, Size, grow_with_mllt, tie_states
from asrport.training.statistics import Moments
from asrport.workers.threads import Workers

_STRIDE = 2  # the encoder has half the frame rate, so the frames between add nothing
_RIDGE = 0.3
_DIMENSIONS = 48
_LM_WEIGHT = 28.0
"""An encoder's neighbouring frames are more correlated than cepstra are, so the acoustic score gets less weight."""


def encoder_scatter(model: Model, encoding: Encoding, dataset: Dataset, workers: Workers) -> Scatter:
    """Return the LDA statistics of the encoder's full output, by the states of the model's alignments."""
    output = EncoderOutput.of(model.front_end.plain, encoding, dataset, workers)
    return accumulate(partial(_scatter, output=output), model, dataset, workers)


def _scatter(aligned: Aligned, output: EncoderOutput) -> Scatter:
    shares = aligned.shares(SILENCE_WEIGHT)
    shares = Shares(*(column[shares.frame % _STRIDE == 0] for column in shares))
    frames, start = [], 0
    for example in aligned.examples:
        first, last = np.searchsorted(shares.frame, [start, start + example.features.frame_count])
        frames.append(output.frames(example)[shares.frame[first:last] - start])
        start += example.features.frame_count
    chosen, shares = np.concatenate(frames), shares._replace(frame=np.arange(len(shares.frame), dtype=np.int32))
    moments = Moments.of(chosen, shares, len(aligned.model.mixtures))
    chosen *= np.sqrt(shares.weight)[:, None]
    return Scatter(moments, (chosen.T @ chosen).astype(np.float64))


def fit_encoder_projection(
    model: Model, encoding: Encoding, dataset: Dataset, dimension: int, workers: Workers
) -> Floats:
    """Return the encoder projection: an LDA of the encoder's output, with the model's states as classes."""
    return encoder_scatter(model, encoding, dataset, workers).discriminants(dimension, _RIDGE).astype(np.float32)


def train_on_encoder(
    model: Model, monophones: Model, encoding: Encoding, dataset: Dataset, size: Size, plan: Plan, workers: Workers
) -> Model:
    """Train new trees and GMMs on a new encoder projection, from the model's alignments.

    The alignments are needed because a flat start on these features can collapse.
    """
    rows = fit_encoder_projection(model, encoding, dataset, min(plan.lda, encoding.width), workers)
    model = widened(model, encoding, rows)
    dataset = on_front_end(model.front_end, dataset, workers)
    newest = Projection(np.eye(model.front_end.dimension, dtype=np.float32)[-len(rows) :], 0, 0)
    model = tie_states(model, monophones, dataset, size.leaves, plan, workers, newest)
    model = replace(model, settings=replace(model.settings, lm_weight=_LM_WEIGHT, speaker_adaptive=False))
    return trimmed(grow_with_mllt(model, dataset.with_transforms({}), size.densities, plan, workers))


def plan_for(front_end: FrontEnd, neural: bool, encoder: str | None) -> Plan:
    """Return the default training plan, on cepstra or on an encoder.

    The encoder is found, and fetched if need be, before any other work.
    """
    if not neural:
        return Plan()
    encoding = Encoding.of(find_encoder(encoder or DEFAULT_ENCODER))
    front_end.with_encoding(encoding)
    return Plan(lda=_DIMENSIONS, speaker_adaptive=False, encoder=encoding)  # fMLLR adds nothing on an encoder


def retrain_on_encoder(model: Model, encoding: Encoding, dataset: Dataset, workers: Workers) -> Model:
    """Train a model of the same phones on the encoder's output, taking only the alignments from this one."""
    monophones, plan = untied_monophones(model), Plan(lda=_DIMENSIONS)
    model = train_on_encoder(model, monophones, encoding, dataset, plan.size(dataset).scaled(0.8, 0.5), plan, workers)
    return model.noted(f"trained on {encoding.source.name} from those alignments: {len(model.mixtures)} states")
