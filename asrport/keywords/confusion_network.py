"""Confusion networks of letters: for each place in some speech, the letters that may be there and their posteriors.

Mangu, Brill and Stolcke (2000), "Finding consensus in speech recognition". Here the best path's letters are the pivots
that other links gather round, as in Hakkani-Tür and Riccardi (2003), "A general algorithm for word graph matrix
decomposition".
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asrport.arrays import Bools, Doubles, Floats, Ints, Longs
from asrport.model.ctc.units import BLANK_COLUMN
from asrport.search.lattice import NO_WORD, Lattice

NO_LETTER, WORD_BOUNDARY = 0, 1
"""The first two numbers of every alphabet."""

_WIDTH, _COSTS_A_NAT, _NEVER = 6, 20, 255

SLOT = np.dtype([("start", "<f4"), ("end", "<f4"), ("letters", "<u2", _WIDTH), ("costs", "u1", _WIDTH)])
"""One place, with its likeliest letters first. No match crosses a slot in which nothing is possible."""
Slots = NDArray[np.void]

PROBS = np.append(np.exp(-np.arange(_NEVER) / _COSTS_A_NAT), 0)
"""The probability that each cost stands for."""

_LEAST_LINK, _LEAST_SLOT = 1e-4, 3e-3
_LATTICE_SCALE = 0.6  # over the LM weight
_FLATTENING = 0.5  # recognisers are overconfident
_SAME_LETTER_SECONDS, _ROUNDING_SECONDS = 0.04, 1e-6


class Links(NamedTuple):
    """The units that may have been said, with their times and posteriors, and whether each is on the best path."""

    unit: Longs | Ints
    start: Doubles
    end: Doubles
    posterior: Doubles
    is_best: Bools

    @staticmethod
    def of_ctc(log_probs: Floats, step: float) -> "Links":
        """Return a link for each frame at which one of a CTC head's units may begin."""
        probs, best = np.exp(log_probs, dtype=np.float64), log_probs.argmax(axis=1)
        onsets = probs * (1 - np.pad(probs[:-1], ((1, 0), (0, 0))))
        onsets[:, BLANK_COLUMN] = 0
        frame, unit = np.nonzero(onsets > _LEAST_LINK)
        is_best = (best[frame] == unit) & (np.diff(best, prepend=BLANK_COLUMN) != 0)[frame]
        return Links(unit, frame * np.float64(step), (frame + 1) * np.float64(step), onsets[frame, unit], is_best)

    @staticmethod
    def of_lattice(lattice: Lattice) -> "Links":
        """Return the likely links of a lattice of letters or words."""
        posterior, is_best = lattice.posteriors(_LATTICE_SCALE / lattice.lm_weight), lattice.on_best_path()
        kept = (lattice.word != NO_WORD) & ((posterior > _LEAST_LINK) | is_best)
        start, end = lattice.times[lattice.source[kept]], lattice.times[lattice.target[kept]]
        return Links(lattice.word[kept], start, end, posterior[kept], is_best[kept])

    def spelt(self, spellings: Sequence[Sequence[int]]) -> "Links":
        """Return a link for each letter in the spelling of each unit. The letters share its time equally."""
        sizes = np.array([*map(len, spellings)], int)
        letters = np.array([letter for spelling in spellings for letter in spelling], int)
        counts = sizes[self.unit]
        link = np.repeat(np.arange(len(counts)), counts)
        place = np.arange(len(link)) - (counts.cumsum() - counts)[link]
        letter = letters[(sizes.cumsum() - sizes)[self.unit[link]] + place]
        seconds = (self.end - self.start)[link] / counts[link]
        start = self.start[link] + place * seconds
        return Links(letter, start, start + seconds, self.posterior[link], self.is_best[link])


def confusion_network(links: Links, offset: float = 0.0) -> Slots:
    """Return the slots for links of single letters, between two word boundaries, with `offset` added to their times."""
    _, slot = np.unique(_positions(links), return_inverse=True)
    alphabet, column = np.unique(np.append(links.unit, np.arange(_WIDTH)), return_inverse=True)
    probs = np.zeros((slot.max(initial=-1) + 1, len(alphabet)))
    np.add.at(probs, (slot, column[:-_WIDTH]), links.posterior)
    mass = probs.sum(axis=1)
    probs[:, NO_LETTER] = np.maximum(1 - mass, 0)
    probs = probs[kept := mass > _LEAST_SLOT] ** _FLATTENING
    probs /= probs.sum(axis=1, keepdims=True)
    likeliest = np.argsort(-probs, axis=1, kind="stable")[:, :_WIDTH]

    slots = np.zeros(len(probs) + 3, SLOT)
    slots["costs"] = _NEVER
    slots["letters"][[0, -2], 0], slots["costs"][[0, -2], 0] = WORD_BOUNDARY, 0
    inner = slots[1:-2]
    inner["letters"] = alphabet[likeliest]
    costs = -_COSTS_A_NAT * np.log(np.take_along_axis(probs, likeliest, axis=1) + 1e-30)
    inner["costs"] = costs.round().clip(0, _NEVER)
    for name, times in (("start", links.start), ("end", links.end)):
        inner[name] = offset + np.bincount(slot, links.posterior * times)[kept] / mass[kept]
    return slots


def _positions(links: Links) -> Longs:
    """Return each link's position: 4n at pivot n, or else 4n + 2 for a boundary after it, with letters on each side."""
    middle, is_boundary = (links.start + links.end) / 2, links.unit == WORD_BOUNDARY
    pivots = np.flatnonzero(links.is_best & ~is_boundary)
    pivots = pivots[np.argsort(middle[pivots], kind="stable")]
    times, letters = np.r_[-np.inf, middle[pivots], np.inf], np.r_[NO_LETTER, links.unit[pivots], NO_LETTER]
    before = np.searchsorted(times, middle, "right") - 1
    near = np.stack([before, before + 1])
    is_same, gap = letters[near] == links.unit, np.maximum(links.start - times[near], times[near] - links.end)
    reaches = gap <= np.where(is_same, _SAME_LETTER_SECONDS, 0) + _ROUNDING_SECONDS
    pivot = before + np.where(reaches, np.abs(times[near] - middle) - is_same, np.inf).argmin(axis=0)
    weights = links.posterior * is_boundary
    boundary = np.bincount(before, weights * middle)[before] / (np.bincount(before, weights)[before] + 1e-9)
    between = 4 * before + np.where(is_boundary, 2, np.where(middle > boundary, 3, 1))
    return np.where(reaches.any(axis=0) & ~is_boundary, 4 * pivot, between)
