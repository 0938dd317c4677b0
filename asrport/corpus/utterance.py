"""Utterances and corpora, as plain data."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from asrport.formats.annotation.labels import Label

Level = Literal["auto", "words", "phones"]
"""What a transcript's labels are. With `auto`, the lexicon tells."""


@dataclass(frozen=True, slots=True)
class Utterance:
    """A recording, or the stretch of one from `start` to `end` seconds.

    `words` is the transcript as written, cut at spaces, or None if there is none.
    `recording` names the audio in outputs: a relative path without its extension. Segments of one file share it.
    `channel` counts from 0, and None mixes all channels.
    `transcript` is the file beside the recording, or linked to it, that gave the words or the times, and `tier` the
    name of the tier there.
    `draft` is text that a recogniser wrote and nobody has checked. `words` is then None, so that it is never learnt.
    `recording_id` is the recording's key in a Kaldi folder's `wav.scp`.
    `labels` say more than `words` can: the times to hold, in seconds from `start`, or each word's phones.
    """

    id: str
    audio: Path
    speaker: str
    words: tuple[str, ...] | None
    recording: str
    start: float = 0.0
    end: float | None = None
    channel: int | None = None
    transcript: Path | None = None
    tier: str = ""
    draft: tuple[str, ...] = field(default=(), repr=False)
    recording_id: str = ""
    labels: tuple[Label, ...] = ()
    level: Level = "auto"

    @property
    def recording_key(self) -> str:
        """The recording's name in a file that covers many, such as a CTM: the corpus's own id for it, if it has one."""
        return self.recording_id or self.recording


@dataclass(frozen=True)
class Corpus:
    """A named set of utterances. `lexicon` is the corpus's own `lexicon.txt`, if it has one."""

    name: str
    utterances: tuple[Utterance, ...]
    lexicon: Path | None = None
