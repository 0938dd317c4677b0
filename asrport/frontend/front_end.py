"""A model's front end: its settings, the method that computes features from samples, and CMN."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Protocol, Self

import numpy as np

from asrport._native.frontend import speech_weights, weighted_sums
from asrport.arrays import Doubles, Floats
from asrport.errors import InputError
from asrport.formats.htk.parameters import TICKS_PER_SECOND, Parameters
from asrport.frontend import bub, htk, schultz, speech_features
from asrport.frontend.encoder.loading import load_encoder
from asrport.frontend.encoder.source import SAMPLE_RATE
from asrport.frontend.encoding import Encode, Encoding, encode
from asrport.frontend.filterbank import frame_sizes, planned_filterbank
from asrport.frontend.layout import Layout
from asrport.frontend.qualifiers import convert
from asrport.frontend.resample import resampled
from asrport.frontend.settings import FrontEndSettings, format_settings, parse_settings

_USUAL_RATES = (11_025, 22_050, 24_000, 32_000, 44_100, 48_000, 96_000)  # their periods are not whole ticks
_SPEECH_SHARPNESS = 6.0
_PRIOR_FRAMES = 60.0


class FrameMethod(Protocol):
    """A module that computes features. To add one, list it in `_METHODS` and among the choices of FRONTEND."""

    def layout(self, settings: FrontEndSettings) -> Layout:
        """Return the frame layout, or raise InputError if the method cannot follow these settings."""

    def frames(self, settings: FrontEndSettings, blocks: Iterable[Floats], rate: int) -> Floats:
        """Return one utterance's frames, before CMN, from consecutive blocks of samples."""


_METHODS: dict[str, FrameMethod] = {
    "htk": htk,
    "python_speech_features": speech_features,
    "bub": bub,
    "schultz": schultz,
}


@dataclass(frozen=True)
class FrontEnd:
    """A feature extractor. Samples are float32 on the 16-bit scale; frames are rows, with their statics first.

    With an `encoding`, a pretrained encoder's values follow the cepstra in each frame. The cepstra still serve for VAD
    and for placing boundaries, and a model that was trained on them alone can score such frames.
    """

    settings: FrontEndSettings
    encoding: Encoding | None = None

    @classmethod
    def from_config(cls, config: Mapping[str, str], path: Path | None = None) -> Self:
        """Return the front end that HTK config keys describe. `path` is the file to name in messages."""
        front_end = cls(parse_settings(config, path))
        try:
            front_end._check()
        except InputError as error:
            raise InputError(error.cause, error.remedy, path) from None
        return front_end

    def _check(self) -> None:
        _METHODS[self.settings.method].layout(self.settings)
        if self.settings.mean_frames == "speech" and self.static_dimension == self._layout.coefficients:
            raise InputError("CMNFRAMES = speech needs each frame's level", "add _0 or _E to TARGETKIND")
        if self.sample_rate:
            planned_filterbank(self.settings, self.sample_rate)
        elif self.settings.headerless:
            raise InputError("SOURCEFORMAT = NOHEAD needs the sample period", "set SOURCERATE, to 625 for 16 kHz")

    def to_config(self) -> dict[str, str]:
        """Return the settings as HTK config keys and values. The encoder is not among them."""
        return format_settings(self.settings)

    @cached_property
    def _layout(self) -> Layout:
        base, more = _METHODS[self.settings.method].layout(self.settings), self.encoding.columns if self.encoding else 0
        return Layout(base.coefficients, base.centred + more, base.static + more, base.dimension + more)

    @property
    def plain(self) -> "FrontEnd":
        """The same front end without the encoder."""
        return FrontEnd(self.settings)

    def with_encoding(self, encoding: Encoding) -> "FrontEnd":
        """Return this front end with the given encoder. It must be at 16 kHz, without _E or deltas."""
        plain = self.plain
        if plain.sample_rate != SAMPLE_RATE or plain._layout.centred != plain.dimension or self.settings.headerless:
            cause = "an encoder needs a front end at 16 kHz, without _E or differences"
            raise InputError(cause, "use the default, or set SOURCERATE = 625 and TARGETKIND = MFCC_0_Z")
        return FrontEnd(self.settings, encoding)

    def start(self) -> None:
        """Load the encoder, if there is one, so that a failure is reported once and before the work."""
        if self.encoding:
            load_encoder(self.encoding.source)

    @property
    def kind(self) -> str:
        """The HTK parameter kind, such as `MFCC_0_Z`."""
        return str(self.settings.kind)

    @property
    def dimension(self) -> int:
        """The number of values in a frame, the encoder's included."""
        return self._layout.dimension

    @property
    def static_dimension(self) -> int:
        """The number of static values in a frame: all but the deltas of any order."""
        return self._layout.static

    @cached_property
    def sample_rate(self) -> int | None:
        """The rate to which audio is resampled, or None if each file is taken at its own."""
        if not (period := self.settings.sample_period):
            return None
        usual = (rate for rate in _USUAL_RATES if abs(TICKS_PER_SECOND / rate - period) < 1)
        return next(usual, round(TICKS_PER_SECOND / period))

    @cached_property
    def frame_length(self) -> float:
        """The length of the analysis window, in seconds."""
        return self._seconds()[0]

    @cached_property
    def frame_step(self) -> float:
        """The frame shift in seconds. It is a whole number of samples, so at 11,025 Hz it is just under TARGETRATE."""
        return self._seconds()[1]

    @property
    def nominal_step(self) -> float:
        """TARGETRATE in seconds, which HTK writes in a file's header."""
        return self.settings.step_ticks / TICKS_PER_SECOND

    def _seconds(self) -> tuple[float, float]:
        if self.sample_rate is None:
            return self.settings.window_ticks / TICKS_PER_SECOND, self.nominal_step
        length, step = frame_sizes(self.settings, self.sample_rate)
        return length / self.sample_rate, step / self.sample_rate

    @property
    def centres_by_speaker(self) -> bool:
        """Whether CMN is on and uses the speaker's mean, not the utterance's."""
        return "Z" in self.settings.kind and self.settings.mean_scope == "speaker"

    def compute(self, samples: Floats, rate: int) -> Floats:
        """Return one utterance's features as HCopy gives them: _Z subtracts the utterance's own mean."""
        return self.centre(self.uncentred([np.ascontiguousarray(samples, np.float32)], rate))

    def centre(self, frames: Floats) -> Floats:
        """Apply per-utterance CMN in place, if the kind has _Z, and return the frames."""
        if "Z" in self.settings.kind:
            frames -= self.mean(self.sums(frames))
        return frames

    def uncentred(self, blocks: Iterable[Floats], rate: int, run: Encode = encode) -> Floats:
        """Return the frames before CMN, from consecutive blocks of samples, which are not all held at once."""
        new_rate = self.sample_rate or rate
        method, blocks = _METHODS[self.settings.method], resampled(blocks, rate, new_rate)
        if self.encoding is None:
            return method.frames(self.settings, blocks, new_rate)
        outputs: list[Floats] = []
        cepstra = method.frames(self.settings, self.encoding.tapped(blocks, run, outputs), new_rate)
        frames = np.empty((len(cepstra), self.dimension), np.float32)
        frames[:, : cepstra.shape[1]] = cepstra
        if len(cepstra):
            times = np.arange(len(cepstra), dtype=np.float64) * self.frame_step + self.frame_length / 2
            self.encoding.fill(frames[:, cepstra.shape[1] :], outputs, times)
        return frames

    def converted(self, stored: Parameters) -> Floats:
        """Return a parameter file's frames converted to this front end's kind, without applying CMN."""
        if self.encoding:
            raise InputError("holds features, and the model's encoder needs sound", "give the audio instead")
        if abs(stored.frame_step / self.nominal_step - 1) > 0.02:
            cause = f"has a frame every {stored.frame_step * 1000:g} ms, not every {self.frame_step * 1000:g}"
            raise InputError(cause, "check TARGETRATE, or give the audio instead")
        return convert(stored.frames, stored.kind, self.settings, self._layout.coefficients)

    def sums(self, frames: Floats) -> Doubles:
        """Return the CMN statistics, `[dimension + 1]`: the weighted sum of the frames, and then the total weight.

        With CMNFRAMES = speech the louder frames count, so the mean does not depend on how long the pauses are.
        """
        frames = np.ascontiguousarray(frames, np.float32)
        if self.settings.mean_frames == "speech" and len(frames):
            weights = speech_weights(frames, self._layout.coefficients, _SPEECH_SHARPNESS)
        else:
            weights = np.ones(len(frames))
        if self.encoding:  # a copy of such wide frames in double precision would be large
            return np.append(weights.astype(np.float32) @ frames, weights.sum())
        return weighted_sums(frames, weights)

    def mean(self, sums: Doubles) -> Floats:
        """Return the CMN vector for these statistics, with zeros for the values that _Z leaves alone."""
        mean = np.zeros(self.dimension, np.float32)
        if "Z" in self.settings.kind and sums[-1]:
            mean[: self._layout.centred] = sums[: self._layout.centred] / sums[-1]
        return mean

    def smoothed_mean(self, frames: Floats, prior: Floats | None, earlier: Doubles | None = None) -> Floats:
        """Return the CMN vector for a short utterance, with the speaker's `earlier` statistics and a prior mean.

        The prior may lack a frame's last values. The level, c0, is the utterance's own, as it changes with distance.
        """
        sums = self.sums(frames)
        own = self.mean(sums)
        if not self.centres_by_speaker:
            return own
        sums = sums if earlier is None else sums + earlier
        mean = self.mean(sums)
        if prior is not None:
            known = slice(min(len(prior), len(mean)))
            mean[known] += np.float32(_PRIOR_FRAMES / (_PRIOR_FRAMES + sums[-1])) * (prior[known] - mean[known])
        if "0" in self.settings.kind:
            mean[self._layout.coefficients] = own[self._layout.coefficients]
        return mean


DEFAULT_FRONT_END = FrontEnd.from_config(
    {
        "TARGETKIND": "MFCC_0_Z",
        "SOURCERATE": "625",
        "WINDOWSIZE": "250000",
        "NUMCHANS": "32",
        "NUMCEPS": "14",
        "USEPOWER": "T",
        "DEREVERBERATE": "0.45",
        "DYNAMICRANGE": "65",
        "ZMEANSOURCE": "T",
        "CMNSCOPE": "speaker",
        "CMNFRAMES": "speech",
    }
)
