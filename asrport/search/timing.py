"""Words and phones with their times in seconds."""

import math
from typing import NamedTuple

from asrport.model.acoustic import Model
from asrport.model.pauses import SHORT_PAUSE
from asrport.phonetics.transcripts import Token

UNTRANSCRIBED = Token("[untranscribed]", None, noise=True)
"""Stands where something is heard that the transcript lacks. Read back in a transcript, it is a remark."""


class TimedPhone(NamedTuple):
    name: str
    start: float
    end: float
    score: float


class TimedWord(NamedTuple):
    """A word or a noise, or a pause without `text`.

    `confidence` goes from 0 to 1 as the word is more surely in its place. It is NaN where there is no telling.
    """

    text: str
    phones: list[TimedPhone]
    noise: bool = False
    confidence: float = math.nan

    @property
    def is_untranscribed(self) -> bool:
        return self.text == UNTRANSCRIBED.text


def pause_phones(model: Model) -> frozenset[str]:
    return frozenset({model.settings.silence, SHORT_PAUSE})
