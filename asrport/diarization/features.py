"""Features that tell voices apart, summed over blocks of 0.2 s.

Each recording's frames are whitened by their scatter within a second of speech. That is mostly the difference between
phones, so what stands out afterwards is what lasts: the voice. It is WCCN (Hatch, Kajarekar and Stolcke, 2006) with no
labels. Random Fourier features of the cepstra (Rahimi and Recht, 2007) let a mean describe a whole distribution.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy import linalg, ndimage

from asrport.arrays import Bools, Doubles, Floats, Longs
from asrport.frontend.front_end import FrontEnd
from asrport.vad.features import CUE_SECONDS

BLOCK_STEPS = 10
BLOCK_SECONDS = BLOCK_STEPS * CUE_SECONDS

RATE, CEPSTRA, _WINDOW = 16_000, 24, 512
_FRONT_END = FrontEnd.from_config(
    {
        "TARGETKIND": "MFCC",
        "SOURCERATE": "625",
        "TARGETRATE": "200000",
        "WINDOWSIZE": "320000",
        "NUMCHANS": "48",
        "NUMCEPS": str(CEPSTRA),
        "CEPLIFTER": "0",
        "USEPOWER": "T",
        "ZMEANSOURCE": "T",
    }
)
_KERNEL_CEPSTRA, _KERNEL_FEATURES = 20, 256
_EXPANDED = CEPSTRA + _KERNEL_FEATURES
_COMPONENTS, _CEPSTRAL_SHARE, _ENCODER_SHARE = 64, 0.85, 0.25
_LOCAL_STEPS, _SHRINKAGE = 50, 0.1
_STEPS_AT_ONCE = 4000
_LEAST_SPREAD = 1e-4
_LEVEL_RANGE, _LEVEL_WEIGHT = 100.0, 0.25  # a ratio of powers, and the length of a decibel


def voice_cepstra(blocks: Iterable[Floats]) -> Floats:
    """Return the MFCCs for each of the VAD's steps, from blocks of samples at `RATE`."""
    padding = [np.zeros(_WINDOW // 2, np.float32)]
    return _FRONT_END.uncentred(chain(padding, blocks, padding), RATE)


@dataclass(frozen=True)
class Expansion:
    """A map from cepstra to scaled cepstra and their random Fourier features, fitted to one recording's spread."""

    mean: Floats
    spread: Floats
    projection: Floats
    phases: Floats

    @staticmethod
    def of(cepstra: Floats) -> "Expansion":
        """Return the map for frames like these. Its random numbers are always the same."""
        spread, random = cepstra.std(axis=0) + _LEAST_SPREAD, np.random.RandomState(0)
        shares = spread[:_KERNEL_CEPSTRA, None] / spread[:_KERNEL_CEPSTRA].sum()
        projection = np.sqrt(shares) * random.normal(size=(len(shares), _KERNEL_FEATURES))
        phases = random.uniform(0, 2 * np.pi, _KERNEL_FEATURES)
        return Expansion(cepstra.mean(axis=0), spread, projection.astype(np.float32), phases.astype(np.float32))

    def __call__(self, frames: Floats) -> Floats:
        """Return the expanded frames. Any values after the cepstra stay as they are."""
        scaled = (frames[:, : len(self.mean)] - self.mean) / self.spread
        waves = np.cos(scaled[:, : len(self.projection)] @ self.projection + self.phases)
        return np.hstack([scaled, waves, frames[:, len(self.mean) :]])


class Whitening(NamedTuple):
    """The mean of a recording's frames, and the matrix that whitens them after it is subtracted."""

    mean: Floats
    matrix: Floats

    def halves(self, frames: Floats) -> Floats:
        """Return the whitened means of the first and the second half of at least one frame."""
        halves = frames[: (len(frames) + 1) // 2], frames[len(frames) // 2 :]
        return np.array([(half.mean(axis=0) - self.mean) @ self.matrix for half in halves])


class Blocks(NamedTuple):
    """Blocks of speech in order of time: their `sums` of whitened frames, `counts` of frames, and `places`.

    A place is a time in units of `BLOCK_SECONDS`. Whitened frames have a mean squared length of about 100.
    """

    sums: Floats
    counts: Floats
    places: Longs

    def halves(self, chosen: Bools) -> Floats:
        """Return the mean frames of the first and the second half of the chosen blocks."""
        rows = np.flatnonzero(chosen)
        halves = rows[: (len(rows) + 1) // 2], rows[len(rows) // 2 :]
        return np.array([self.sums[half].sum(axis=0) / self.counts[half].sum() for half in halves])


def whitened_blocks(pieces: Iterable[tuple[Longs, Floats]]) -> tuple[Blocks, Whitening]:
    """Return the blocks of some speech, and their whitening. A piece has rising step numbers, and a frame for each.

    Any values after the expanded cepstra are an encoder's. Those drift from one window to the next, which would pass
    for a change of voice, so only their first principal components count, and for less.
    """
    sums, counts, places, scatter, moments = [], [], [], np.zeros(1), np.zeros(1)
    for steps, frames in _joined(pieces):
        starts = np.flatnonzero(np.diff(steps // BLOCK_STEPS, prepend=-1))
        sums.append(np.add.reduceat(frames, starts))
        counts.append(np.diff(starts, append=len(frames)).astype(np.float32))
        places.append(steps[starts] // BLOCK_STEPS)
        brief = frames[:, :_EXPANDED] - ndimage.uniform_filter1d(frames[:, :_EXPANDED], _LOCAL_STEPS, axis=0)
        scatter, moments = scatter + brief.T @ brief, moments + frames.T @ frames
    centred, count = np.concatenate(sums), np.concatenate(counts)
    mean = centred.sum(axis=0, dtype=np.float64) / count.sum()
    centred -= count[:, None] * mean.astype(np.float32)
    covariance = moments / count.sum() - np.outer(mean, mean)
    variances = np.maximum(covariance.diagonal(), _LEAST_SPREAD)

    def scaled(matrix: Doubles, columns: slice, share: float) -> Floats:
        lengths = np.square(centred[:, columns] @ matrix.astype(np.float32)).sum(axis=1) / count
        return np.asarray(matrix * np.sqrt(100 * share / (lengths.mean() + _LEAST_SPREAD)), np.float32)

    within = scatter / count.sum() + _SHRINKAGE * np.diag(variances[:_EXPANDED])
    has_encoder = len(mean) > _EXPANDED
    share = _CEPSTRAL_SHARE if has_encoder else 1.0
    matrix = scaled(linalg.lapack.dtrtri(linalg.cholesky(within))[0], slice(_EXPANDED), share)
    if has_encoder:
        components = _principal_components(covariance[_EXPANDED:, _EXPANDED:], np.sqrt(variances[_EXPANDED:]))
        matrix = linalg.block_diag(matrix, scaled(components, slice(_EXPANDED, None), _ENCODER_SHARE))
    return Blocks(centred @ matrix, count, np.concatenate(places)), Whitening(mean.astype(np.float32), matrix)


def _principal_components(covariance: Doubles, spreads: Doubles) -> Doubles:
    """Return the matrix that gives the first principal components of the standardised values, at unit variance."""
    first = max(len(spreads) - _COMPONENTS, 0), len(spreads) - 1
    variances, axes = linalg.eigh(covariance / np.outer(spreads, spreads), subset_by_index=first)
    return np.asarray(axes / spreads[:, None] / np.sqrt(np.maximum(variances, _SHRINKAGE)))


def with_levels(blocks: Blocks, powers: Doubles) -> Blocks:
    """Return the blocks with each microphone's level against the others', given their powers at the VAD's steps."""
    steps = BLOCK_STEPS * blocks.places[:, None] + np.arange(BLOCK_STEPS)
    own = powers.take(steps, axis=0, mode="clip").sum(axis=1)
    loud = np.quantile(own, 0.99, axis=0)
    own /= np.maximum(loud, loud.max() / _LEVEL_RANGE) + 1e-30  # so that a microphone's gain does not matter
    levels = 10 * np.log10(np.maximum(own, own.max(axis=1, keepdims=True) / _LEVEL_RANGE) + 1e-30)
    levels -= levels.mean(axis=1, keepdims=True)
    levels -= np.average(levels, axis=0, weights=blocks.counts)
    return blocks._replace(sums=np.hstack([blocks.sums, _LEVEL_WEIGHT * blocks.counts[:, None] * levels], dtype="f4"))


def _joined(pieces: Iterable[tuple[Longs, Floats]]) -> Iterator[tuple[Longs, Floats]]:
    """Yield runs of pieces as one, so that few frames are held at once and short pieces have neighbours."""
    run: list[tuple[Longs, Floats]] = []
    for piece in chain(pieces, [None]):
        run += [piece] if piece and len(piece[0]) else []
        if run and (piece is None or sum(len(steps) for steps, _ in run) >= _STEPS_AT_ONCE):
            yield np.concatenate([steps for steps, _ in run]), np.concatenate([frames for _, frames in run])
            run = []
