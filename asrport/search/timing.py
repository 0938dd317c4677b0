"""Words and phones with their times in seconds."""

import math
from typing import NamedTuple

from asrport.model.acoustic import Model
from asrport.model.pauses import SHORT_PAUSE
from asrport.phonetics.transcripts import Token

UNTRANSCRIBED = Token("[untranscribed]", None, noise=True)
"""Marks speech or noise that the transcript lacks. Read back in a transcript, it is a remark."""


class TimedPhone(NamedTuple):
    """A phone with its times and its acoustic score."""

    name: str
    start: float
    end: float
    score: float


class TimedWord(NamedTuple):
    """A word or a noise, or a pause without `text`.

    `confidence`, from 0 to 1, says how surely the word is in its place. It is NaN where that is unknown.
    """

    text: str
    phones: list[TimedPhone]
    noise: bool = False
    confidence: float = math.nan

    @property
    def is_untranscribed(self) -> bool:
        """Whether this is the `UNTRANSCRIBED` marker."""
        return self.text == UNTRANSCRIBED.text


def pause_phones(model: Model) -> frozenset[str]:
    """Return the names that count as pauses: the model's silence and HTK's `sp`."""
    return frozenset({model.settings.silence, SHORT_PAUSE})
