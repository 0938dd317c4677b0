"""The mel filterbank, computed by HTK's rules (Young et al., The HTK Book, chapter 5)."""

import math
from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from asrport._native.frontend import Filterbank, with_floors
from asrport.arrays import Doubles, Floats
from asrport.errors import InputError
from asrport.formats.htk.parameters import TICKS_PER_SECOND
from asrport.frontend.settings import FrontEndSettings

MAX_WINDOW_SAMPLES = 1 << 15

_LOUD_SHARE = 0.05  # of an utterance's frames, which set its level
_HTK_FLOOR = 1.0
_ECHO_DELAY_TICKS = 250_000
_ECHO_DECAY_TICKS = 550_000
_ECHO_FLOOR = 0.03


def sample_period(settings: FrontEndSettings, rate: int) -> float:
    """Return the sample period in HTK's 100 ns ticks: SOURCERATE if it is set, and else that of `rate`."""
    return settings.sample_period or TICKS_PER_SECOND / rate


def frame_sizes(settings: FrontEndSettings, rate: int) -> tuple[int, int]:
    """Return a frame's length and step in samples, rounded down as in HTK."""
    period = sample_period(settings, rate)
    length, step = int(settings.window_ticks / period), int(settings.step_ticks / period)
    if not 4 <= length <= MAX_WINDOW_SAMPLES or step < 1:
        cause = f"at {rate} Hz, frames would be {length} samples long and {step} apart"
        raise InputError(
            cause, f"set WINDOWSIZE and TARGETRATE for 4 to {MAX_WINDOW_SAMPLES} samples, at least 1 apart"
        )
    return length, step


def fft_size(settings: FrontEndSettings, rate: int) -> int:
    """Return the smallest power of two that holds a frame, doubled with DOUBLEFFT."""
    return 1 << ((frame_sizes(settings, rate)[0] - 1).bit_length() + settings.double_fft)


def passband(settings: FrontEndSettings, rate: int) -> tuple[float, float]:
    """Return the filterbank's lowest and highest frequency in hertz. HTK truncates the sample period here."""
    nyquist = TICKS_PER_SECOND / 2 / int(sample_period(settings, rate))
    low, high = max(0, settings.low_frequency), nyquist if settings.high_frequency < 0 else settings.high_frequency
    if not low + 1 <= high <= nyquist + 1:
        cause = f"audio at {rate} Hz has no band from {low:g} to {high:g} Hz"
        raise InputError(cause, "change LOFREQ and HIFREQ, or set SOURCERATE to have the audio resampled")
    return low, high


def whole_frames(blocks: Iterable[Floats], length: int, step: int) -> Iterator[Floats]:
    """Yield the samples recut into blocks of whole frames, which together hold every frame once."""
    buffer, skip = np.empty(0, np.float32), 0
    for block in blocks:
        buffer = np.concatenate([buffer, block]) if len(buffer) else block
        buffer, skip = buffer[skip:], max(0, skip - len(buffer))
        if len(buffer) >= length:
            used = ((len(buffer) - length) // step + 1) * step
            yield buffer[: used - step + length]
            buffer, skip = buffer[used:], max(0, used - len(buffer))


def _mel(hertz: ArrayLike) -> Doubles:
    return np.asarray(1127 * np.log1p(np.divide(hertz, 700)))


def filter_edges(settings: FrontEndSettings, rate: int) -> Doubles:
    """Return the band's lower end, the filters' centres and the band's upper end, in hertz, after any VTLN warp."""
    low, high = passband(settings, rate)
    edges = 700 * np.expm1(np.linspace(_mel(low), _mel(high), settings.channels + 2) / 1127)
    if settings.warp == 1:
        return np.asarray(edges)
    # Vocal tract length normalisation (VTLN): linear between the cut-offs, with the band's ends held still.
    knees = np.array([settings.warp_low, settings.warp_high]) * 2 / (1 + 1 / settings.warp)
    before, after = np.array([low, *knees, high]), np.array([low, *(knees / settings.warp), high])
    if min(np.diff(before).min(), np.diff(after).min()) <= 0:
        cause = f"WARPFREQ = {settings.warp:g} needs cut-offs well inside the band from {low:g} to {high:g} Hz"
        raise InputError(cause, "set WARPLCUTOFF and WARPUCUTOFF")
    return np.asarray(np.interp(edges, before, after))


def filter_weights(settings: FrontEndSettings, rate: int) -> Floats:
    """Return the triangular mel filters, as `[channels, FFT bins]`."""
    size, (low, high) = fft_size(settings, rate), passband(settings, rate)
    bins_per_hertz = int(sample_period(settings, rate)) * 1e-7 * size
    bins = np.arange(size // 2 + 1)
    mels, edges = _mel(bins / bins_per_hertz), _mel(filter_edges(settings, rate))[:, None]
    rising, falling = (mels - edges[:-2]) / (edges[1:-1] - edges[:-2]), (edges[2:] - mels) / (edges[2:] - edges[1:-1])
    inside = (bins >= int(low * bins_per_hertz + 1.5)) & (bins < min(int(high * bins_per_hertz + 0.5), size // 2))
    return np.asarray(np.minimum(rising, falling).clip(0) * inside, np.float32)


@lru_cache(maxsize=32)
def planned_filterbank(settings: FrontEndSettings, rate: int) -> Filterbank:
    """Return the native filterbank for these settings and this rate, built once and cached."""
    length, step = frame_sizes(settings, rate)
    window = (np.hamming(length) if settings.hamming else np.ones(length)).astype(np.float32)
    weights = filter_weights(settings, rate)
    return Filterbank(
        window, step, weights, settings.preemphasis, settings.zero_mean, settings.power, settings.raw_energy
    )


def filter_outputs(settings: FrontEndSettings, blocks: Iterable[Floats], rate: int) -> Floats:
    """Return `[frames, channels + 1]`: the filters' outputs, and then the frame's energy."""
    bank = planned_filterbank(settings, rate)
    return stacked([bank(run) for run in whole_frames(blocks, bank.length, bank.step)], settings)


def stacked(parts: list[Floats], settings: FrontEndSettings) -> Floats:
    """Return the filter outputs of successive blocks as one array, which is empty if there are none."""
    return parts[0] if len(parts) == 1 else np.concatenate([np.empty((0, settings.channels + 1), np.float32), *parts])


def floored(outputs: Floats, settings: FrontEndSettings, power: bool) -> tuple[Floats, Floats]:
    """Return the filters' outputs, floored so that their logarithm is safe, and the frame energies.

    DYNAMICRANGE sets a floor in dB below the utterance's level. DEREVERBERATE subtracts late reverberation, estimated
    as a share of the decaying power of the preceding frames.
    """
    step, ratio = settings.step_ticks, 10 ** (-settings.dynamic_range / 10) if settings.dynamic_range else 0.0
    echo = settings.echo_share, math.exp(-step / _ECHO_DECAY_TICKS), math.ceil(_ECHO_DELAY_TICKS / step), _ECHO_FLOOR
    return with_floors(outputs, power, echo, ratio, _LOUD_SHARE, _HTK_FLOOR)
