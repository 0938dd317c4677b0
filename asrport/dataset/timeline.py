"""An example's alignment in seconds, in the user's own words and phones."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from asrport.arrays import Doubles
from asrport.corpus.utterance import Utterance
from asrport.dataset.examples import Example
from asrport.model.garbage import GARBAGE
from asrport.phonetics.lexicon import Pronunciation
from asrport.phonetics.transcripts import Token
from asrport.search.alignment import Alignment
from asrport.search.timing import UNTRANSCRIBED, TimedPhone, TimedWord

_PAUSE = Token("", None)
_NO_GAP = 1e-6


class Mismatch(NamedTuple):
    """Untranscribed sound from `start` to `end`, or else `unspoken` words of the transcript at one moment."""

    start: float
    end: float
    unspoken: tuple[str, ...] = ()


class Overlap(NamedTuple):
    """A stretch, in seconds, in which another speaker talks at the same time."""

    start: float
    end: float
    speaker: str


class Timeline(NamedTuple):
    """Aligned words and pauses, with their pronunciations (`ways`) and their phones' boundaries and scores.

    It has no object for each phone, so that the alignments of a whole corpus take little memory. Only if they
    were asked for, `states` has each phone's states, named by their numbers in HTK, from 2.
    """

    tokens: list[Token]
    ways: list[Pronunciation]
    boundaries: Doubles
    scores: Doubles
    confidences: Doubles | None = None
    states: Sequence[Sequence[TimedPhone]] = ()

    @staticmethod
    def of(example: Example, alignment: Alignment, boundaries: Doubles) -> "Timeline":
        """Return an alignment's timeline. `boundaries` are its phones', in seconds from the example's start."""
        tokens = [_PAUSE if arc < 0 else example.tokens[arc] for arc, _ in alignment.spoken]
        prons = [pron for _, pron in alignment.spoken]
        return Timeline(tokens, prons, boundaries + example.features.utterance.start, alignment.phone_scores)

    def with_states(self, alignment: Alignment, step: float) -> "Timeline":
        """Return the alignment's timeline with its `states`, for frames `step` seconds apart.

        A state's score has the transitions into it, and a phone's last state also the one out of the phone.
        """
        emits, count = alignment.table.emits[alignment.transitions], len(alignment.states)
        phone_of, positions = np.repeat(np.arange(len(self.scores)), np.diff(alignment.boundaries)), alignment.positions
        starts = np.flatnonzero(np.diff(phone_of, prepend=-1) | np.diff(positions, prepend=-1))
        gains = alignment.emissions + alignment.table.log_probability[alignment.transitions[emits]]
        scores = np.add.reduceat(gains, starts, dtype=np.float64)
        is_last = np.diff(phone_of[starts], append=-1) != 0
        scores += is_last * (self.scores - np.bincount(phone_of[starts], scores, len(self.scores)))[phone_of[starts]]
        times = (np.append(starts, count) * step + self.boundaries[0]).tolist()
        states: list[list[TimedPhone]] = [[] for _ in self.scores]
        for index, start in enumerate(starts):
            state = TimedPhone(str(positions[start] + 2), times[index], times[index + 1], float(scores[index]))
            states[phone_of[start]].append(state)
        return self._replace(states=states)

    @staticmethod
    def joined(
        parts: Sequence["Timeline"], marks: Sequence[Mismatch], start: float, end: float, silence: str
    ) -> "Timeline":
        """Join the parts and the marks of untranscribed sound in order of time, with pauses in the gaps."""

        def single(token: Token, phone: str, *times: float) -> Timeline:
            return Timeline([token], [Pronunciation((phone,))], np.array(times), np.zeros(1))

        every = [*parts, *(single(UNTRANSCRIBED, GARBAGE, mark.start, mark.end) for mark in marks)]
        filled = []
        for part in sorted(every, key=lambda one: float(one.boundaries[0])):
            if part.boundaries[0] > start + _NO_GAP:
                filled.append(single(_PAUSE, silence, start, part.boundaries[0]))
            filled.append(part)
            start = part.boundaries[-1]
        if end > start + _NO_GAP:
            filled.append(single(_PAUSE, silence, start, end))
        return Timeline(
            [token for part in filled for token in part.tokens],
            [way for part in filled for way in part.ways],
            np.concatenate([*(part.boundaries[:-1] for part in filled), filled[-1].boundaries[-1:]]),
            np.concatenate([part.scores for part in filled]),
            np.concatenate([part.word_confidences() for part in filled]),
            [own for part in filled for own in part.states or [()]] if any(part.states for part in parts) else (),
        )

    def word_confidences(self) -> Doubles:
        """Return each token's confidence, or NaN where it has none."""
        return np.full(len(self.tokens), np.nan) if self.confidences is None else self.confidences

    def words(self) -> list[TimedWord]:
        """Return the words and pauses, each with its timed phones."""
        times, names = self.boundaries.tolist(), (name for pron in self.ways for name in pron.phones)
        phones = map(TimedPhone, names, times, times[1:], self.scores.tolist())
        confidences = self.word_confidences().tolist()
        return [
            TimedWord(token.text, list(islice(phones, len(pron.phones))), token.noise, confidence)
            for token, pron, confidence in zip(self.tokens, self.ways, confidences, strict=True)
        ]


@dataclass(frozen=True, slots=True)
class Timed:
    """An aligned utterance, or a piece of a long one. All times are seconds from the start of the audio file.

    `pauses` names the phones that are not speech, and `fit` says how well the words fit the sound.
    The timeline has a mark for each of the `mismatches` that takes time.
    """

    utterance: Utterance
    is_whole: bool
    start: float
    end: float
    timeline: Timeline
    pauses: frozenset[str]
    fit: float
    mismatches: tuple[Mismatch, ...] = ()
    overlaps: tuple[Overlap, ...] = ()

    def speech(self) -> list[TimedWord]:
        """Return the words and the marks of untranscribed sound, without any pause, even one within a pronunciation."""
        return [
            word._replace(phones=phones)
            for word in self.timeline.words()
            if (phones := [phone for phone in word.phones if phone.name not in self.pauses])
        ]
