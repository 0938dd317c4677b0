"""A pretrained encoder's part of a frame."""

import numpy as np

from asrport.arrays import Floats
from asrport.frontend.encoder.loading import load_encoder
from asrport.frontend.encoder.source import EncoderSource

_LARGEST = float(np.finfo(np.float16).max)


def encode(source: EncoderSource, samples: Floats) -> Floats:
    """The frames of one window, rounded to the half precision of the cache, so that the cache changes no result."""
    return load_encoder(source).run(samples).clip(-_LARGEST, _LARGEST).astype(np.float16).astype(np.float32)
