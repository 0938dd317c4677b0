"""VAD features: a few cues for each 20 ms step that tell speech from silence, noise and music.

They come from the signal alone, so they are the same for every model, and an hour of them takes some megabytes.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from asrport.arrays import Doubles, Floats
from asrport.frontend.filterbank import whole_frames
from asrport.frontend.resample import resampled

CUE_SECONDS = 0.02

_RATE, _WINDOW, _STEP = 16_000, 1024, 320
_BAND_HERTZ = np.array([90, 310, 560, 870, 1340, 1970, 2750, 3600, 7500])
_EDGES = _BAND_HERTZ * _WINDOW // _RATE
_ROUNDING_POWER = 1e3  # a little above that of 16-bit samples, so that dither is the same as zeros
_QUIET_RANGE = 1e-7  # in a quiet recording the floor is instead this share of the peak, 70 dB down
_PEAK_BINS = 15
_LAG = 3


class Cues(NamedTuple):
    """The VAD features of a recording. `bands` is (steps, bands), in decibels.

    `held` is the correlation of each step's spectral peaks with those 60 ms before. Notes hold their pitch, and voices
    glide.
    """

    bands: Floats
    held: Floats


def measure_cues(blocks: Iterable[Floats], rate: int) -> Cues:
    """Compute the VAD features, one block of samples at a time. Step n is centred on n times `CUE_SECONDS`."""
    window = np.hanning(_WINDOW).astype(np.float32)
    earlier = np.zeros((_LAG, _EDGES[-2] - _EDGES[0]), np.float32)
    bands, held = [np.empty((0, len(_EDGES) - 1), np.float32)], [np.empty(0, np.float32)]
    for samples in whole_frames(_padded(resampled(blocks, rate, _RATE)), _WINDOW, _STEP):
        steps = np.lib.stride_tricks.sliding_window_view(samples, _WINDOW)[::_STEP]
        power = np.abs(np.fft.rfft(steps * window)[:, : _EDGES[-1]]) ** 2
        bands.append(np.add.reduceat(power, _EDGES[:-1], axis=1, dtype=np.float32))
        power += _floor(power.max(axis=1, keepdims=True))
        peaks = np.concatenate([earlier, _peaks(power[:, _EDGES[0] : _EDGES[-2]])])
        held.append((peaks[_LAG:] * peaks[:-_LAG]).sum(axis=1))
        earlier = peaks[-_LAG:]
    powers = np.concatenate(bands)
    powers += _floor(powers.max(initial=0)) * np.diff(_EDGES)
    return Cues(10 * np.log10(powers), np.concatenate(held))


def _floor(peak: Floats | np.float32) -> Floats:
    return np.asarray(np.clip(_QUIET_RANGE * peak, 1e-12, _ROUNDING_POWER))


def _padded(blocks: Iterable[Floats]) -> Iterable[Floats]:
    yield np.zeros(_WINDOW // 2, np.float32)
    yield from blocks
    yield np.zeros(_WINDOW // 2 - 1, np.float32)


def _peaks(power: Floats | Doubles) -> Floats:
    """Return what rises above each log spectrum's envelope, scaled to zero mean and unit length."""
    from scipy.ndimage import uniform_filter1d

    logarithms = np.log(power, dtype=np.float32)
    peaks: Floats = np.maximum(logarithms - uniform_filter1d(logarithms, _PEAK_BINS, axis=1), 0)
    peaks -= peaks.mean(axis=1, keepdims=True)
    peaks /= np.linalg.norm(peaks, axis=1, keepdims=True) + 1e-3
    return peaks
