"""An alignment in seconds, in the user's own words and phones."""

from dataclasses import dataclass
from typing import NamedTuple

from asrport.arrays import Doubles
from asrport.corpus.utterance import Utterance
from asrport.formats.labels import Label
from asrport.model.acoustic import Model
from asrport.model.pauses import SHORT_PAUSE
from asrport.search.alignment import Alignment
from asrport.search.examples import Example


class TimedWord(NamedTuple):
    """A word, or a pause without `text`. Its phones include any pause that the dictionary spells out."""

    text: str | None
    phones: list[Label]


@dataclass(frozen=True)
class Timed:
    """An utterance, or a piece of a long one, from `start` to `end`. All times count from the start of the audio file.

    `pauses` names the phones that are not speech.
    """

    utterance: Utterance
    start: float
    end: float
    spoken: list[TimedWord]
    pauses: frozenset[str]

    def speech(self) -> list[tuple[Label, list[Label]]]:
        """Each word with its phones, without any pause."""
        words = []
        for text, phones in self.spoken:
            if text is not None and (heard := [phone for phone in phones if phone.text not in self.pauses]):
                words.append((Label(text, heard[0].start, heard[-1].end), heard))
        return words


def timed(model: Model, example: Example, alignment: Alignment, boundaries: Doubles) -> Timed:
    """`boundaries` are the alignment's, in seconds from the example's start."""
    utterance = example.speech.utterance
    times, scores = (boundaries + utterance.start).tolist(), alignment.phone_scores.tolist()
    spoken = [
        TimedWord(
            None if word.arc < 0 else example.tokens[word.arc].text,
            [
                Label(name, times[index], times[index + 1], scores[index])
                for index, name in enumerate(word.pronunciation.phones, word.first_phone)
            ],
        )
        for word in alignment.words
    ]
    pauses = frozenset({model.settings.silence, SHORT_PAUSE})
    return Timed(utterance, utterance.start, utterance.start + example.speech.seconds, spoken, pauses)
