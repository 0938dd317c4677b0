"""Computing an utterance's features from audio or from a parameter file, and the cache keys that identify them."""

from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

from asrport import __version__
from asrport.arrays import Floats
from asrport.corpus.cache import ComputedFrames, fingerprint
from asrport.corpus.encoder_cache import encode_cached
from asrport.corpus.utterance import Utterance
from asrport.errors import InputError
from asrport.formats.audio.sound_file import Headerless
from asrport.formats.audio.stream import AudioStream, check_segment
from asrport.formats.htk.parameters import Parameters, holds_parameters, read_parameters
from asrport.frontend.augment import Perturbation
from asrport.frontend.encoding import encode
from asrport.frontend.front_end import FrontEnd
from asrport.frontend.resample import concatenated, resampled

_REVISION = 4
"""Raise this with any change to the numbers that a reader or a front end gives, to retire users' cached frames."""


@dataclass(frozen=True)
class FrameSource:
    """A front end with an optional perturbation. With `remember`, the encoder's output is cached."""

    front_end: FrontEnd
    perturbation: Perturbation | None = None
    remember: bool = False

    def identity(self) -> bytes:
        """Return a hash of everything, other than the utterance, that determines the frames before CMN."""
        config = {key: value for key, value in self.front_end.to_config().items() if not key.startswith("CMN")}
        encoding = self.front_end.encoding.identity if self.front_end.encoding else ()
        return fingerprint(__version__, _REVISION, config, self.perturbation, *encoding)

    def key(self, utterance: Utterance) -> bytes:
        """Return the utterance's cache key: a hash of its file's version, times, channel and, if perturbed, speaker."""
        speaker = utterance.speaker if self.perturbation else None
        return fingerprint(_version(utterance.audio), utterance.start, utterance.end, utterance.channel, speaker)

    def compute(self, utterance: Utterance) -> ComputedFrames:
        """Return the utterance's frames before CMN. Raise InputError if there is not even one."""
        try:
            stored = holds_parameters(utterance.audio)
            computed = self._from_parameters(utterance) if stored else self._from_audio(utterance)
        except InputError as error:
            raise InputError(error.cause, error.remedy, error.path or utterance.audio, error.line) from None
        return _not_empty(computed, utterance.audio)

    def of_samples(self, samples: Floats, rate: int) -> ComputedFrames:
        """Return the frames of samples in memory, before CMN and unperturbed. Raise InputError if there are none."""
        return _not_empty(ComputedFrames(self.front_end.uncentred([samples], rate), len(samples) / rate, False), None)

    def centred(self, utterance: Utterance) -> Floats:
        """Return the frames after per-utterance CMN, without the feature cache."""
        computed = self.compute(utterance)
        return computed.frames if computed.centred else self.front_end.centre(computed.frames)

    def _from_audio(self, utterance: Utterance) -> ComputedFrames:
        front_end, run = self.front_end, encode_cached if self.remember else encode
        settings, set_rate = front_end.settings, front_end.sample_rate
        headerless = Headerless(set_rate, settings.big_endian) if set_rate and settings.headerless else None
        stream = AudioStream(utterance.audio, utterance.start, utterance.end, utterance.channel, headerless)
        if self.perturbation is None:
            frames = front_end.uncentred(stream, stream.rate, run)
            return ComputedFrames(frames, stream.seconds, centred=False)
        rate = set_rate or stream.rate
        samples = self.perturbation.apply(concatenated(resampled(stream, stream.rate, rate)), rate, utterance.speaker)
        return ComputedFrames(front_end.uncentred([samples], rate, run), len(samples) / rate, centred=False)

    def _from_parameters(self, utterance: Utterance) -> ComputedFrames:
        if self.perturbation:
            raise InputError("holds features, and only audio can be perturbed", "give the audio instead")
        stored = _parameters(utterance.audio, _version(utterance.audio))
        step = stored.frame_step
        check_segment(utterance.start, utterance.end, len(stored.frames) * step, utterance.audio)
        last = None if utterance.end is None else round(utterance.end / step)
        frames = self.front_end.converted(replace(stored, frames=stored.frames[round(utterance.start / step) : last]))
        return ComputedFrames(frames, len(frames) * step, centred="Z" in stored.kind)


def _not_empty(computed: ComputedFrames, path: Path | None) -> ComputedFrames:
    if not len(computed.frames):
        cause = f"{computed.seconds * 1000:.0f} ms is too short for one frame"
        raise InputError(cause, "check the recording and the segment's times", path)
    return computed


def _version(path: Path) -> tuple[str, int, int]:
    try:
        status = path.stat()
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})", "check the path", path) from None
    return str(path.absolute()), status.st_size, status.st_mtime_ns


@lru_cache(maxsize=2)
def _parameters(path: Path, version: object) -> Parameters:
    """Read a parameter file, memoised so that the segments of one long file read it once."""
    return read_parameters(path)
