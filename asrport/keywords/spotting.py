"""Scoring a query against confusion networks, allowing for the errors that the model usually makes."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from asrport._native.spotting import spot
from asrport.arrays import Doubles
from asrport.keywords.alphabet import Alphabet, Pattern
from asrport.keywords.confusion_network import PROBS, WORD_BOUNDARY, Slots


class ErrorModel(NamedTuple):
    """The share of a recognised letter that goes to its usual rivals, and a logistic regression for matches.

    Its inputs are the logarithms of a match's probability, of the query's length, and of that probability over the
    best match's, and the number of wildcards. It was fitted on held-out speech, with some queries that were never said.
    """

    confusion: float
    offset: float
    prob_weight: float
    length_weight: float
    ratio_weight: float
    wildcard_weight: float

    def chances(self, probs: Doubles, length: int, wildcards: int) -> Doubles:
        """Return the chance that each match is right, for a query of so many letters and boundaries."""
        log_probs = np.log(probs)
        logits = self.prob_weight * log_probs + self.ratio_weight * (log_probs - log_probs.max(initial=-np.inf))
        logits += self.offset + self.length_weight * np.log(length) + self.wildcard_weight * wildcards
        return np.asarray(np.exp(-np.logaddexp(0, -logits)))


FOR_CTC = ErrorModel(0.03, -7.15, 0.44, 5.42, 0.73, 0.49)
FOR_LATTICES = ErrorModel(0.2, -7.73, 0.3, 5.01, 0.61, 0.56)

_ANY_LETTER, _INSERTED, _DELETED = 0.02, 0.01, 0.12
_INSERTED_BOUNDARY, _DELETED_BOUNDARY = 0.1, 0.03
_SAMPLE_SLOTS = 100_000
_MATCHES_KEPT, _LEAST_CHANCE = 100, 0.01  # beyond so many, less likely matches are dropped


class Spotter:
    """The slots of an archive, ready to search. The letters numbered in `ignored` count as none.

    A letter's usual rivals are those that share slots with it, so they are learnt without any transcript.
    """

    def __init__(self, slots: Slots, alphabet: Alphabet, ignored: Sequence[int], errors: ErrorModel) -> None:
        self.slots, self._size, self._ignored, self._errors = slots, len(alphabet.letters), list(ignored), errors
        self.alphabet = alphabet
        sample = slots[:: len(slots) // _SAMPLE_SLOTS + 1]
        self._letters = sample["letters"].clip(max=self._size - 1).astype(np.intp)
        self._probs = PROBS[sample["costs"]] * (self._letters > WORD_BOUNDARY)
        counts = self._count(self._probs) + 1e-3 * (np.arange(self._size) > WORD_BOUNDARY)
        self._unigram = counts / counts.sum()
        self._rivalry = self._count(self._probs * (self._probs.sum(axis=1, keepdims=True) - self._probs)) + 1e-9
        self._columns: dict[int, Doubles] = {}

    def _count(self, weights: Doubles) -> Doubles:
        return np.bincount(self._letters.ravel(), weights.ravel(), self._size).astype(np.float64)

    def _said(self, letter: int) -> Doubles:
        """Return the probability that this letter was said, given each letter that may have been recognised."""
        if letter not in self._columns:
            own, share = self._letters == letter, self._errors.confusion
            rivals = self._count((self._probs * own).sum(axis=1, keepdims=True) * self._probs * ~own) / self._rivalry
            column = share * rivals + _ANY_LETTER * self._unigram[letter]
            column[[*self._ignored, WORD_BOUNDARY]] = 0
            column[letter] += 1 if letter == WORD_BOUNDARY else 1 - share - _ANY_LETTER
            self._columns[letter] = column
        return self._columns[letter]

    def matches(self, pattern: Pattern, threshold: float) -> list[tuple[int, int, float]]:
        """Return the first slot, last slot and chance of each match that reaches the threshold, best first."""
        states = [letters for letters in pattern if letters]
        weights = np.empty((self._size, 2, len(states)))
        weights[:, 0] = np.column_stack([sum(map(self._said, letters)) for letters in states])
        weights[:, 1] = _INSERTED
        weights[self._ignored, 1], weights[WORD_BOUNDARY, 1] = 1, _INSERTED_BOUNDARY
        before_wildcard = [not following for letters, following in pairwise([*pattern, (0,)]) if letters]
        weights[WORD_BOUNDARY + 1 :, 1, before_wildcard] = 1
        priors = np.array([self._unigram[list(letters)].sum() for letters in states])
        found = spot(self.slots, PROBS, weights, np.where(priors, _DELETED * priors, _DELETED_BOUNDARY))
        open_ends = sum(state != (WORD_BOUNDARY,) for state in (states[0], states[-1]))
        chances = self._errors.chances(found["prob"], len(states), open_ends + sum(before_wildcard))
        kept = np.flatnonzero(chances >= threshold)
        kept = kept[np.argsort(-chances[kept], kind="stable")][: max(_MATCHES_KEPT, (chances >= _LEAST_CHANCE).sum())]
        return list(
            zip(found["first"][kept].tolist(), found["last"][kept].tolist(), chances[kept].tolist(), strict=True)
        )
