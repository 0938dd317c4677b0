"""Data augmentation: speed perturbation, reverberation, additive noise and a telephone channel, all synthetic."""

from __future__ import annotations  # so that numpy.random is loaded only when it is used

import hashlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from asrport.arrays import Floats
from asrport.frontend.resample import concatenated, resampled

RT60_SECONDS = (0.2, 1.2)
DIRECT_TO_REVERBERANT_DB = (-5.0, 10.0)
SIGNAL_TO_NOISE_DB = (8.0, 30.0)
NOISE_SLOPE = (0.0, 2.0)
"""The noise's power falls as this power of the frequency: white to brown."""

_TELEPHONE_RATE = 8000
_TELEPHONE_BAND = (300, 3400)


@dataclass(frozen=True)
class Perturbation:
    """The augmentations for one copy of the data.

    `seed` and the speaker determine the room, the noise's colour and SNR, and the telephone channel.
    """

    speed: float = 1.0
    room: bool = False
    noise: bool = False
    telephone: bool = False
    seed: int = 0

    def __post_init__(self) -> None:
        if not 0.25 <= self.speed <= 4:
            raise ValueError("the speed must be from 0.25 to 4")

    @property
    def suffix(self) -> str:
        """The suffix for the copy's utterance ids and speakers, such as `~speed0.9~room`. Empty if nothing changes."""
        effects = [name for name in ("room", "noise", "telephone") if getattr(self, name)]
        seed = [f"seed{self.seed}"] if effects and self.seed else []
        return "".join(f"~{part}" for part in [f"speed{self.speed:g}"] * (self.speed != 1) + effects + seed)

    def apply(self, samples: Floats, rate: int, speaker: str) -> Floats:
        """Return the perturbed samples, at the same rate. Only the speed changes their number."""
        samples = concatenated(resampled([samples], rate * self.speed, rate))
        if not len(samples):
            return samples
        if self.room:
            samples = _reverberate(samples, room_response(rate, self._random("room", speaker)))
        if self.noise:
            samples = _add_noise(samples, rate, self._random("noise", speaker))
        if self.telephone:
            samples = _telephone(samples, rate, self._random("telephone", speaker))
        return samples

    def _random(self, effect: str, speaker: str) -> np.random.Generator:
        digest = hashlib.blake2b(ascii((self.seed, effect, speaker)).encode(), digest_size=16).digest()
        return np.random.default_rng(int.from_bytes(digest, "big"))


def room_response(rate: int, random: np.random.Generator) -> Floats:
    """Return a random room impulse response of unit energy: the direct sound at time 0, then decaying noise."""
    rt60, drr = random.uniform(*RT60_SECONDS), random.uniform(*DIRECT_TO_REVERBERANT_DB)
    time = np.arange(int(rt60 * rate), dtype=np.float32) / rate
    response = random.standard_normal(len(time), np.float32) * np.exp(time * float(-np.log(1000) / rt60))
    response[time < random.uniform(0.002, 0.012)] = 0  # before the first reflection
    response[0] = np.linalg.norm(response) * 10 ** (drr / 20)
    return np.asarray(response / np.linalg.norm(response), np.float32)


def _fft_size(count: int) -> int:
    """Return an FFT size of at least `count` with small factors. Keeping to a few sizes lets the FFT reuse plans."""
    unit = 1 << max(0, count.bit_length() - 3)
    return next(unit * factor for factor in (4, 5, 6, 8) if unit * factor >= count)


def _filtered(samples: Floats, response: NDArray[np.inexact], size: int) -> Floats:
    from scipy import fft

    return np.asarray(fft.irfft(fft.rfft(samples, size) * response, size)[: len(samples)], np.float32)


def _reverberate(samples: Floats, response: Floats) -> Floats:
    from scipy import fft

    size = _fft_size(len(samples) + len(response))
    return _filtered(samples, fft.rfft(response, size), size)


def _add_noise(samples: Floats, rate: int, random: np.random.Generator) -> Floats:
    from scipy import fft

    snr, slope = random.uniform(*SIGNAL_TO_NOISE_DB), random.uniform(*NOISE_SLOPE)
    # A speaker's utterances share the colour and the level of their noise, but not its samples.
    random = np.random.default_rng([int(random.integers(1 << 62)), len(samples), int(np.abs(samples).argmax())])
    size = _fft_size(len(samples))
    hertz = np.linspace(0, rate / 2, size // 2 + 1, dtype=np.float32)
    white = (random.random(2 * len(hertz), np.float32) - 0.5).view(np.complex64)
    noise = fft.irfft(white * np.maximum(hertz, 100) ** (-slope / 2), size)[: len(samples)]
    gain = float(samples.std()) / max(float(noise.std()), 1e-20) * 10 ** (-snr / 20)
    return np.asarray(samples + gain * noise, np.float32)


def _telephone(samples: Floats, rate: int, random: np.random.Generator) -> Floats:
    narrow = concatenated(resampled([samples], rate, _TELEPHONE_RATE))
    if random.random() < 0.5:
        size = _fft_size(len(narrow) + _TELEPHONE_RATE // 20)
        hertz = np.linspace(1, _TELEPHONE_RATE / 2, size // 2 + 1, dtype=np.float32)
        low, high = _TELEPHONE_BAND
        narrow = _filtered(narrow, (1 + (low / hertz) ** 8 + (hertz / high) ** 64) ** -0.5, size)
    wide = concatenated([*resampled([narrow], _TELEPHONE_RATE, rate), np.zeros(rate // 1000, np.float32)])
    # Rounding fills the empty upper band as it is filled in any 16-bit file.
    return np.rint(wide[: len(samples)])
