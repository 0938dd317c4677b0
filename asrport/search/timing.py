"""An alignment in seconds, in the user's own words and phones."""

import math
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from asrport.arrays import Doubles
from asrport.corpus.utterance import Utterance
from asrport.model.acoustic import Model
from asrport.model.pauses import SHORT_PAUSE
from asrport.phonetics.lexicon import Pronunciation
from asrport.phonetics.transcripts import Token
from asrport.search.alignment import Alignment
from asrport.search.dataset import Example

UNTRANSCRIBED = Token("[untranscribed]", None, noise=True)
"""Stands where something is heard that the transcript lacks. Read back in a transcript, it is a remark."""

_PAUSE = Token("", None)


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


class Timeline(NamedTuple):
    """Words and pauses with the way each was said, and their phones' boundaries and scores.

    It has no object for each phone, so that the alignments of a whole corpus take little memory.
    """

    tokens: list[Token]
    ways: list[Pronunciation]
    boundaries: Doubles
    scores: Doubles
    confidences: Doubles | None = None

    @staticmethod
    def of(example: Example, alignment: Alignment, boundaries: Doubles) -> "Timeline":
        """`boundaries` are the alignment's, in seconds from the example's start."""
        tokens = [_PAUSE if arc < 0 else example.tokens[arc] for arc, _ in alignment.spoken]
        ways = [way for _, way in alignment.spoken]
        return Timeline(tokens, ways, boundaries + example.features.utterance.start, alignment.phone_scores)

    def words(self) -> list[TimedWord]:
        times, names = self.boundaries.tolist(), (name for way in self.ways for name in way.phones)
        phones = map(TimedPhone, names, times, times[1:], self.scores.tolist())
        confidences = [math.nan] * len(self.tokens) if self.confidences is None else self.confidences.tolist()
        return [
            TimedWord(token.text, list(islice(phones, len(way.phones))), token.noise, confidence)
            for token, way, confidence in zip(self.tokens, self.ways, confidences, strict=True)
        ]


@dataclass(frozen=True, slots=True)
class Timed:
    """An utterance, or a piece of a long one, from `start` to `end`. All times count from the start of the audio file.

    `pauses` names the phones that are not speech, and `fit` says how well the words fit the sound.
    """

    utterance: Utterance
    is_whole: bool
    start: float
    end: float
    timeline: Timeline
    pauses: frozenset[str]
    fit: float

    def speech(self) -> list[TimedWord]:
        """The words without any pause, not even one that the dictionary spells out, and the untranscribed marks."""
        return [
            word._replace(phones=heard)
            for word in self.timeline.words()
            if (heard := [phone for phone in word.phones if phone.name not in self.pauses])
        ]


def pause_phones(model: Model) -> frozenset[str]:
    return frozenset({model.settings.silence, SHORT_PAUSE})
