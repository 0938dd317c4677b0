"""Measuring a recording's duration, level, clipping and bandwidth."""

import math
from dataclasses import dataclass

import numpy as np

from asrport.corpus.utterance import Utterance
from asrport.errors import InputError
from asrport.formats.audio.stream import AudioStream

_FULL_SCALE = 32768.0
_NEAR = 0.99
_FRAME_SECONDS = 0.032
_SPECTRA_PER_BLOCK = 64
_TELEPHONE_BAND = (300.0, 3400.0)
_UPPER_BAND = (4500.0, 7000.0)


@dataclass(frozen=True)
class Quality:
    """Measurements of one utterance's signal.

    `loudest` is the level of the loudest frame in dBFS, and `clipped` the share of samples at full scale, or at the
    peak of a float file that goes beyond it. `upper_band` is the power density above the telephone band, in dB
    relative to that inside it.
    """

    seconds: float
    rate: int
    loudest: float
    clipped: float
    upper_band: float


def measure_quality(utterance: Utterance) -> Quality:
    """Measure an utterance. All of it is decoded, block by block, so damage anywhere in it is an InputError."""
    stream = AudioStream(utterance.audio, utterance.start, utterance.end, utterance.channel)
    size = round(_FRAME_SECONDS * stream.rate)
    count, clipped, ceiling, loudest, spectrum = 0, 0, _FULL_SCALE, 0.0, np.zeros(size // 2 + 1)
    for samples in stream:
        count += len(samples)
        if stream.is_float and _NEAR * (peak := float(np.abs(samples).max())) > ceiling:
            clipped, ceiling = 0, peak
        clipped += int(np.count_nonzero(np.abs(samples) >= _NEAR * ceiling))
        frames = samples[: len(samples) // size * size].reshape(-1, size)
        loudest = max(loudest, float(frames.var(axis=1).max(initial=0.0)))
        subset = frames[:: len(frames) // _SPECTRA_PER_BLOCK + 1]
        spectrum += (np.abs(np.fft.rfft(subset * np.blackman(size))) ** 2).sum(axis=0)
    if count < size:
        cause = f"holds only {1000 * count / stream.rate:.0f} ms of sound"
        raise InputError(cause, "check the recording and the segment's times", utterance.audio)
    frequencies = np.fft.rfftfreq(size, 1 / stream.rate)
    upper, telephone = (
        spectrum[(low <= frequencies) & (frequencies < high)].sum() / (high - low)
        for low, high in (_UPPER_BAND, _TELEPHONE_BAND)
    )
    level, upper_band = _decibels(loudest, _FULL_SCALE**2), _decibels(upper, telephone)
    return Quality(count / stream.rate, stream.rate, level, clipped / count, upper_band)


def _decibels(power: float, reference: float) -> float:
    return 10 * math.log10(power / reference) if power > 0 and reference > 0 else -math.inf
