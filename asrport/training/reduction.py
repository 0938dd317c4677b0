"""Finding the few directions in an encoder's output that tell a model's states apart."""

from functools import partial

import numpy as np

from asrport.frontend.encoding import Encoding
from asrport.model.acoustic import Model
from asrport.model.mixtures import Shares
from asrport.search.dataset import Dataset
from asrport.search.unreduced import Unreduced
from asrport.training.accumulation import SILENCE_WEIGHT, Aligned, accumulate
from asrport.training.discriminant import Scatter
from asrport.training.statistics import Moments
from asrport.workers.threads import Workers

_STRIDE = 2  # the frames between the encoder's own say nothing new
_RIDGE = 0.2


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
