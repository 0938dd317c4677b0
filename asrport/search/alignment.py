"""A path through a graph, read as words, phones and states."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from asrport.arrays import Bools, Doubles, Floats, Ints, Longs
from asrport.model.acoustic import Phone
from asrport.phonetics.lexicon import Pronunciation


class Transitions(NamedTuple):
    """All of a model's HMM transitions in flat arrays: the phones' matrices, flattened one after another."""

    phone: Ints
    source: Ints
    target: Ints
    emits: Bools
    log_probability: Floats

    @staticmethod
    def of(phones: Sequence[Phone]) -> "Transitions":
        """Return the model's transitions. An impossible one has a log probability of -1e30."""
        sides = np.array([len(phone.transitions) for phone in phones])
        phone = np.repeat(np.arange(len(sides), dtype=np.int32), sides**2)
        cell = np.arange(len(phone)) - (np.cumsum(sides**2) - sides**2)[phone]
        source, target = np.divmod(cell, sides[phone])
        probs = np.concatenate([phone.transitions.ravel() for phone in phones])
        logs = np.where(probs > 0, np.log(np.maximum(probs, 1e-37)), -1e30).astype(np.float32)
        return Transitions(phone, source.astype(np.int32), target.astype(np.int32), target < sides[phone] - 1, logs)


class WordSpan(NamedTuple):
    """The word on an arc of the network, or a pause (arc -1), with its phones `first_phone:last_phone` of the path."""

    arc: int
    first_phone: int
    last_phone: int


@dataclass(frozen=True, eq=False)
class Alignment:
    """A Viterbi path through a graph.

    `states` and `emissions` have each frame's tied state and its score there. `score` includes the network's weights.
    `transitions` has the indices into `table` of the transitions taken, in order.
    `spoken` has the arc and pronunciation of each word or pause. `end` is the network's final node that was reached.
    """

    end: int
    score: float
    states: Ints
    emissions: Floats
    transitions: Ints
    spoken: list[tuple[int, Pronunciation]]
    table: Transitions

    @staticmethod
    def joined(paths: Sequence["Alignment"]) -> "Alignment":
        """Return the concatenation of one or more paths of the same model."""
        states, emissions, transitions = map(
            np.concatenate, zip(*((p.states, p.emissions, p.transitions) for p in paths), strict=True)
        )
        score, spoken = sum(path.score for path in paths), [word for path in paths for word in path.spoken]
        return Alignment(paths[-1].end, score, states, emissions, transitions, spoken, paths[0].table)

    @cached_property
    def entries(self) -> Longs:
        """The indices into `transitions` at which a phone is entered."""
        return np.flatnonzero(self.table.source[self.transitions] == 0)

    @property
    def phones(self) -> Ints:
        """The path's phones, as indices into the model's."""
        return self.table.phone[self.transitions[self.entries]]

    @cached_property
    def boundaries(self) -> Longs:
        """The first frame of each phone, and then the number of frames. A skipped tee phone has no length."""
        elapsed = np.append(0, np.cumsum(self.table.emits[self.transitions]))
        return np.append(elapsed[self.entries], elapsed[-1])

    @property
    def positions(self) -> Ints:
        """Each frame's state within its phone, from 0."""
        return self.table.target[self.transitions[self.table.emits[self.transitions]]] - 1

    @property
    def phone_scores(self) -> Doubles:
        """The log-likelihood of each phone's frames and transitions."""
        emitted = np.diff(np.append(0, np.cumsum(self.emissions, dtype=np.float64))[self.boundaries])
        moved = np.add.reduceat(self.table.log_probability[self.transitions], self.entries, dtype=np.float64)
        return emitted + moved

    @property
    def words(self) -> list[WordSpan]:
        """The path's words and pauses, in order."""
        words, first = [], 0
        for arc, pronunciation in self.spoken:
            words.append(WordSpan(arc, first, first + len(pronunciation.phones)))
            first += len(pronunciation.phones)
        return words
