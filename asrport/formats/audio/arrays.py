"""Samples that a program holds in memory, as one channel on the 16-bit scale."""

import numpy as np
from numpy.typing import ArrayLike

from asrport.arrays import Floats
from asrport.errors import InputError
from asrport.formats.audio.downmix import channel_signs, downmix

_FULL_SCALE = 32768
_MAX_CHANNELS = 64
_LOUDEST_FLOAT = 8.0  # filters and codecs overshoot 1 a little; beyond this, floats are on an integer's scale


def mono_samples(audio: ArrayLike, rate: int | None = None) -> Floats:
    """Return an array of audio as mono float32 samples on the 16-bit scale.

    Input floats run from -1 to 1, and integers over their type's range. The shorter of two axes is the channels.
    Given the `rate` of a whole recording, they are mixed as a file's are, and otherwise averaged.
    """
    try:
        samples = np.asarray(audio)
    except ValueError:
        raise InputError("the audio's channels differ in length", "give an array of samples") from None
    if samples.dtype.kind not in "fiu":
        raise InputError(f"the audio is of type {samples.dtype}", "give a path, or an array of floats or integers")
    if not samples.size:
        raise InputError("the audio has no samples", "give a longer array")
    if samples.ndim not in (1, 2) or samples.size // max(samples.shape) > _MAX_CHANNELS:
        raise InputError(f"the audio has the shape {samples.shape}", "give (samples,) or (samples, channels)")
    scaled = samples.astype(np.float32)
    if samples.dtype.kind == "u":
        scaled -= 2.0 ** (8 * samples.itemsize - 1)
    if not np.isfinite(peak := float(np.abs(scaled).max())):
        raise InputError("the audio has samples that are NaN or infinite", "check how it was made")
    scaled *= _FULL_SCALE / _full_scale(samples.dtype, peak)
    if scaled.ndim == 1:
        return scaled
    block = np.moveaxis(scaled, int(np.argmin(scaled.shape)), 1)
    return downmix(block, (channel_signs([block], rate) if rate else ()) or (1,) * block.shape[1])


def _full_scale(dtype: np.dtype[np.generic], peak: float) -> float:
    """Guess the full-scale value. A wide type often holds narrower samples, as after `astype` or from a list."""
    if dtype.kind == "f" and peak <= _LOUDEST_FLOAT:
        return 1.0
    return 128.0 if dtype.itemsize == 1 else next((2.0**bits for bits in (15, 23, 31) if peak <= 2**bits), peak)
