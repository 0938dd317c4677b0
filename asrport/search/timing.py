"""An alignment in seconds, in the user's own words and phones."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from asrport.arrays import Doubles
from asrport.corpus.utterance import Utterance
from asrport.model.acoustic import Model
from asrport.model.pauses import SHORT_PAUSE
from asrport.phonetics.transcripts import Token
from asrport.search.alignment import Alignment
from asrport.search.examples import Example


class TimedPhone(NamedTuple):
    name: str
    start: float
    end: float
    score: float


class TimedWord(NamedTuple):
    """A word or a noise, or a pause without `text`."""

    text: str
    phones: list[TimedPhone]
    noise: bool = False


@dataclass(frozen=True)
class Timed:
    """An utterance, or a piece of a long one, from `start` to `end`. All times count from the start of the audio file.

    `pauses` names the phones that are not speech, and `fit` says how well the words fit the sound.
    """

    utterance: Utterance
    is_whole: bool
    start: float
    end: float
    spoken: list[TimedWord]
    pauses: frozenset[str]
    fit: float

    @cached_property
    def speech(self) -> list[TimedWord]:
        """The words without any pause, not even one that the dictionary spells out."""
        return [
            TimedWord(text, heard, noise)
            for text, phones, noise in self.spoken
            if (heard := [phone for phone in phones if phone.name not in self.pauses])
        ]


def pause_phones(model: Model) -> frozenset[str]:
    return frozenset({model.settings.silence, SHORT_PAUSE})


def timed_words(example: Example, alignment: Alignment, boundaries: Doubles) -> list[TimedWord]:
    """`boundaries` are the alignment's, in seconds from the example's start."""
    times = (boundaries + example.speech.utterance.start).tolist()
    names = [name for _, pronunciation in alignment.spoken for name in pronunciation.phones]
    phones = list(map(TimedPhone, names, times, times[1:], alignment.phone_scores.tolist()))
    tokens = (*example.tokens, Token("", None))  # the last is for pauses, whose arc is -1
    return [
        TimedWord(tokens[arc].text, phones[first:last], tokens[arc].noise) for arc, _, first, last in alignment.words
    ]
