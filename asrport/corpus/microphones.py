"""The microphones of one recording: its file's channels, and any other sound files that its ELAN file links."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from asrport.arrays import Doubles, Floats
from asrport.corpus.channels import STEP_SECONDS, channel_powers
from asrport.corpus.linked_media import linked_recordings
from asrport.errors import InputError, log
from asrport.formats.annotation.elan import media_offset, parse_elan
from asrport.formats.audio.stream import AudioStream
from asrport.formats.file_names import AUDIO_SUFFIXES
from asrport.frontend.resample import concatenated, resampled


class Microphone(NamedTuple):
    """A file or one `channel` of it. Adding `shift` seconds to a time in the recording gives the time in this file."""

    audio: Path
    channel: int | None
    shift: float = 0.0

    def samples(self, rate: int) -> Iterator[Floats]:
        """Yield blocks of samples at `rate`, from the start of the recording."""
        stream = AudioStream(self.audio, max(self.shift, 0.0), channel=self.channel)
        yield np.zeros(round(max(-self.shift, 0.0) * rate), np.float32)
        yield from resampled(stream, stream.rate, rate)


@dataclass(frozen=True)
class Microphones:
    """A recording's file, its number of `channels`, and the `linked` files, which are numbered after the channels."""

    audio: Path
    channels: int
    linked: Sequence[Microphone] = ()

    @staticmethod
    def of(audio: Path, elan: Path | None) -> "Microphones":
        """Return a recording's microphones. A video, or a copy in another format, is not one."""
        files, linked = [], []
        with suppress(InputError):  # links may be broken where the recording lies beside the file
            files = linked_recordings(elan, {}) if elan else []
        stems = [file.stem.casefold() for file in files]
        for place, file in enumerate(files if audio.stem.casefold() in stems else ()):
            is_copy = stems[place] in (audio.stem.casefold(), *stems[:place])
            if elan and file.suffix.lower() in AUDIO_SUFFIXES and not is_copy:
                own, main = (media_offset(parse_elan(elan), elan, each) for each in (file, audio))
                try:
                    AudioStream(file, max(own - main, 0.0))
                    linked.append(Microphone(file, None, own - main))
                except InputError as error:
                    log.warning("a linked file is not used: %s", error)
        return Microphones(audio, AudioStream(audio).channels, linked)

    def __len__(self) -> int:
        return self.channels + len(self.linked)

    def source(self, number: int | None) -> Microphone:
        """Return a microphone. None gives the mix of the recording's own file."""
        is_linked = number is not None and number >= self.channels and self.linked
        return self.linked[(number or 0) - self.channels] if is_linked else Microphone(self.audio, number)

    def mixed(self, rate: int) -> Iterator[Floats]:
        """Yield blocks of the sum of all the files at `rate`, for as long as the recording's own lasts."""
        streams = [each.samples(rate) for each in self.linked]
        pending = [np.empty(0, np.float32) for _ in streams]
        for block in self.source(None).samples(rate):
            for place, stream in enumerate(streams):
                while len(pending[place]) < len(block):
                    pending[place] = concatenated([pending[place], next(stream, np.zeros_like(block))])
                block, pending[place] = block + pending[place][: len(block)], pending[place][len(block) :]
            yield block

    def powers(self) -> Doubles:
        """Return each microphone's power for every `STEP_SECONDS` of the recording, as (steps, microphones)."""
        columns: list[Doubles] = []
        for file in (self.source(None), *self.linked):
            powers = channel_powers(stream := AudioStream(file.audio), np.inf)[0]
            steps = len(columns[0]) if columns else round(stream.seconds / STEP_SECONDS)
            rows = (np.arange(steps) * STEP_SECONDS + file.shift) * stream.rate / round(STEP_SECONDS * stream.rate)
            powers = np.pad(powers, ((1, 1), (0, 0))).take(rows.round().astype(int) + 1, axis=0, mode="clip")
            columns.append(powers.mean(axis=1, keepdims=True) if columns else powers)
        return np.hstack(columns)
