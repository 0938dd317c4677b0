"""Cepstra from filterbank outputs: by the DCT (MFCC), or by perceptual linear prediction (PLP)."""

from functools import lru_cache

import numpy as np

from asrport.arrays import Doubles, Floats


@lru_cache(maxsize=32)
def cosine_basis(channels: int, cepstra: int) -> Floats:
    """Return the DCT matrix `[channels, cepstra + 1]`. Its columns give c1 to cN and then c0, in HTK's scale."""
    orders = np.roll(np.arange(cepstra + 1), -1)
    angles = np.outer(np.arange(channels) + 0.5, orders) * np.pi / channels
    return np.asarray(np.sqrt(2 / channels) * np.cos(angles), np.float32)


@lru_cache(maxsize=32)
def lifter_weights(cepstra: int, lifter: int) -> Floats:
    """Return the sinusoidal lifter's weights for c1 to cN and then c0, whose weight is 1."""
    orders = np.roll(np.arange(cepstra + 1), -1)
    return np.asarray(1 + lifter / 2 * np.sin(np.pi * orders / max(lifter, 1)), np.float32)


@lru_cache(maxsize=32)
def liftered_basis(channels: int, cepstra: int, lifter: int, scale: float) -> Floats:
    """Return `cosine_basis` with the lifter and the cepstral scale folded in."""
    return cosine_basis(channels, cepstra) * (lifter_weights(cepstra, lifter) * np.float32(scale))


def plp_cepstra(spectra: Floats, centres: Doubles, compression: float, order: int, cepstra: int) -> Floats:
    """Return PLP cepstra, c1 to cN and then the log gain, from an all-pole fit as in HTK's HSigP.

    `spectra` is `[frames, channels]`, and `centres` has the filters' centre frequencies in hertz.
    """
    squared = centres**2
    equal_loudness = (squared / (squared + 1.6e5)) ** 2 * (squared + 1.44e6) / (squared + 9.61e6)
    auditory = (spectra * equal_loudness) ** compression
    predictor, gain = _durbin(_autocorrelation_basis(len(centres), order) @ auditory.T)
    return np.ascontiguousarray(np.vstack([_predictor_cepstra(predictor, cepstra), np.log(gain)]).T, np.float32)


def _autocorrelation_basis(channels: int, order: int) -> Doubles:
    """Return the inverse DFT of an even spectrum, whose end channels are repeated at 0 and at Nyquist."""
    basis = np.cos(np.outer(np.arange(order + 1), np.arange(channels + 2)) * np.pi / (channels + 1))
    basis[:, 1] += basis[:, 0] / 2
    basis[:, -2] += basis[:, -1] / 2
    return np.asarray(basis[:, 1:-1] / (channels + 1))


def _durbin(autocorrelation: Doubles) -> tuple[Doubles, Doubles]:
    """Return the LPC coefficients and prediction error by Levinson-Durbin recursion. Each column is a frame."""
    predictor, error = np.zeros_like(autocorrelation[1:]), autocorrelation[0]
    for i in range(len(predictor)):
        reflection = (autocorrelation[i + 1] + np.einsum("it,it->t", predictor[:i], autocorrelation[i:0:-1])) / error
        reflection = reflection.clip(-1 + 1e-9, 1 - 1e-9)
        predictor[:i] -= reflection * predictor[:i][::-1]
        predictor[i] = -reflection
        error = error * (1 - reflection**2)
    return predictor, error


def _predictor_cepstra(predictor: Doubles, count: int) -> Doubles:
    padded = np.pad(predictor, ((0, max(0, count - len(predictor))), (0, 0)))
    cepstra = np.zeros_like(padded[:count])
    for n in range(count):
        cepstra[n] = -padded[n] - np.arange(1, n + 1) / (n + 1) @ (cepstra[:n] * padded[:n][::-1])
    return cepstra
