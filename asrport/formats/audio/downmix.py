"""Choosing how a recording's channels are mixed into one.

The plain mean fails in two ways: a channel of timecode or hiss drowns the speech, and channels of opposite polarity
cancel.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from asrport.arrays import Doubles, Floats

_STEP_SECONDS = 0.05
_SPEECH_BAND = (200.0, 4000.0)
_BURST_STEPS, _BURST_DB = 21, 6.0  # a syllable rises this far above the steady level of the second around it
_ENOUGH_BURSTS = 60
_STEADY_SHARE = 0.02  # of the liveliest channel's bursts, which allows for clicks
_OPPOSITE_CORRELATION = -0.5


def channel_signs(blocks: Iterable[NDArray[np.int16] | Floats], rate: int) -> tuple[int, ...]:
    """Return each channel's sign in the mix: 1, -1 for one of opposite polarity, or 0 for one of steady noise.

    Blocks are (samples, channels). Reading stops once every channel is known to be live, so a channel is left out only
    if it is steady to the end. The result is empty if the sound is too short to tell.
    """
    powers, covariance, bursts = [], np.zeros(()), np.zeros((), int)
    for spectra in _spectra(blocks, rate):
        powers.append((np.abs(spectra) ** 2).sum(axis=2, dtype=np.float64))
        covariance = covariance + np.tensordot(spectra, spectra.conj(), ((0, 2), (0, 2))).real
        bursts = bursts + _bursts(powers[-1])
        if bursts.min() >= _ENOUGH_BURSTS:
            break
    if not powers:
        return ()
    steady = bursts < min(_STEADY_SHARE * bursts.max(), _ENOUGH_BURSTS)
    background, loud = np.quantile(np.concatenate(powers), (0.1, 0.9), axis=0)
    drowning = steady & (loud > background[~steady].min() / 4)  # a fainter one does no harm
    energies = np.diag(covariance)
    lead = np.argmax(energies * ~steady)
    opposite = covariance[lead] < _OPPOSITE_CORRELATION * np.sqrt(energies * energies[lead])
    return tuple(np.where(drowning, 0, np.where(opposite, -1, 1)).tolist())


def downmix(block: NDArray[np.int16] | Floats, signs: tuple[int, ...], gain: float = 1.0) -> Floats:
    """Return `gain` times the mean of a block's channels, each with its sign. Those with sign 0 do not count."""
    first, *others = (
        column if sign > 0 else -1.0 * column for column, sign in zip(block.T, signs, strict=True) if sign
    )
    mixed: Floats = first.astype(np.float32)
    for other in others:
        mixed += other
    if (gain := gain / (1 + len(others))) != 1:
        mixed *= gain
    return mixed


def _spectra(blocks: Iterable[NDArray[np.int16] | Floats], rate: int) -> Iterator[NDArray[np.complex128]]:
    """Yield the speech band of each block's spectra, as (steps, channels, bins)."""
    size = round(_STEP_SECONDS * rate)
    low, high = (round(hertz * _STEP_SECONDS) for hertz in _SPEECH_BAND)
    for block in blocks:
        if len(block) >= size:
            steps = np.nan_to_num(sliding_window_view(block, size, axis=0)[::size], posinf=0, neginf=0)
            yield np.fft.rfft(steps * np.hanning(size))[:, :, low:high]


def _bursts(powers: Doubles) -> NDArray[np.int64]:
    """Count each channel's steps that stand above the morphological opening of its power, as syllables do."""
    padded = np.pad(powers, ((_BURST_STEPS - 1,) * 2, (0, 0)), "edge")
    eroded = sliding_window_view(padded, _BURST_STEPS, axis=0).min(axis=2)
    opened = sliding_window_view(eroded, _BURST_STEPS, axis=0).max(axis=2)
    return np.asarray((powers > opened * 10 ** (_BURST_DB / 10)).sum(axis=0))
