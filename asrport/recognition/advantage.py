"""How much better the words of an alignment explain the sound than speech of any kind does: their advantage.

The filler that stands for any speech is far blunter than the phones, and even wrong words match it. So it gets a bonus
for each frame, a share of the advantage that is usual where words fit. Where the model suits the speech badly that is
small, and the transcript is believed.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from asrport.arrays import Bools, Doubles, Floats, Longs
from asrport.model.garbage import FILLER, GARBAGE, INSTANT
from asrport.model.mixtures import Mixtures
from asrport.recognition.anchors import RUN, Anchor
from asrport.search.alignment import Alignment

# Scores are in the search's `score_unit`, which grows with the spread of the model's likelihoods.
FILLER_COST = 7.0
FAIR_ADVANTAGE = 0.4
"""Of a frame, with a model that was ported without speech."""

_LEAST_MARGIN = 0.3  # of a usual frame over the filler with its bonus
_BONUS_SHARE, _FIRM_SHARE = 0.4, 0.6
_USUAL_QUANTILE = 0.65
_CONFIDENCE = 0.0, 3.0, 1.0


class Span(NamedTuple):
    """The frames of a word of the transcript or, without `word`, of the filler."""

    word: int | None
    first: int
    last: int


def filler_bonus(usual: float) -> float:
    return min(_BONUS_SHARE * usual, usual - _LEAST_MARGIN)


@dataclass(frozen=True, slots=True, eq=False)
class Advantages:
    """`gains` has each frame's advantage. For each word or pause there is its arc and its first frame, as in the
    alignment, and whether it `is_known`: a word with a pronunciation. `is_word` says that of each frame."""

    gains: Floats
    is_word: Bools
    arcs: Longs
    edges: Longs
    is_known: Bools

    @staticmethod
    def of(alignment: Alignment, frames: Floats, filler: Mixtures, unit: float, pauses: frozenset[str]) -> "Advantages":
        ways = [way.phones for _, way in alignment.spoken]
        kinds = [(name in pauses) + 2 * (name in (GARBAGE, FILLER, INSTANT)) for way in ways for name in way]
        kind = np.repeat(kinds, np.diff(alignment.boundaries))
        gains = np.asarray((alignment.emissions - filler.scores(frames)[:, 0]) * (kind < 2) / unit, np.float32)
        edges = alignment.boundaries[np.cumsum([0, *map(len, ways)])]
        is_known = np.diff(np.append(0, np.cumsum(kind == 0))[edges]) > 0
        return Advantages(gains, kind == 0, np.array([arc for arc, _ in alignment.spoken]), edges, is_known)

    def _by_word(self, values: Floats | Bools) -> Doubles:
        return np.diff(np.append(0, np.cumsum(values * self.is_word, dtype=np.float64))[self.edges])

    @property
    def frame_counts(self) -> Doubles:
        return self._by_word(self.is_word)

    @property
    def means(self) -> Doubles:
        """Of each word's frames, and 0 for what is not known."""
        return self._by_word(self.gains) / np.maximum(self.frame_counts, 1)

    def spans(self, word_count: int) -> list[Span]:
        """Arcs beyond the transcript's words are the filler's."""
        edges = self.edges.tolist()
        spans = zip(self.arcs.tolist(), edges, edges[1:], strict=False)
        return [Span(arc if arc < word_count else None, first, last) for arc, first, last in spans if arc >= 0]

    def is_suspicious(self, usual: float, first: int = 0, last: int | None = None) -> bool:
        """Whether the filler would earn its cost anywhere in these frames."""
        earned = np.append(0, np.cumsum((filler_bonus(usual) * self.is_word - self.gains)[first:last]))
        return bool((earned - np.minimum.accumulate(earned)).max() > FILLER_COST)

    def anchors(self, usual: float) -> list[Anchor]:
        """The middle of each run of words that fit well."""
        words = np.flatnonzero(self.arcs >= 0)
        firm = np.append(0, np.cumsum(self.means[words] >= _FIRM_SHARE * usual))
        middles = np.flatnonzero(firm[RUN:] - firm[:-RUN] == RUN) + RUN // 2
        frames = (self.edges[words[middles - 1] + 1] + self.edges[words[middles]]) // 2
        return list(map(Anchor, middles.tolist(), frames.tolist()))

    def confidences(self, usual: float) -> Doubles:
        """The chance that each word is spoken where it is placed, and NaN for what is not known."""
        logits = self.cues(usual) @ _CONFIDENCE
        return np.where(self.is_known, 1 / (1 + np.exp(-logits)), np.nan)

    def cues(self, usual: float) -> Doubles:
        """For each word: 1, its advantage as a share of the usual, and the lesser of its neighbours'."""
        shares = np.clip(self.means / max(usual, FAIR_ADVANTAGE), -1, 1)
        beside, known = np.ones(len(shares)), np.concatenate([[1], shares[self.is_known], [1]])
        beside[self.is_known] = np.minimum(known[:-2], known[2:])
        return np.stack([np.ones(len(shares)), shares, beside], axis=1)


def usual_advantage(found: Sequence[Advantages]) -> float:
    """Of a frame in the words that fit, even if a good part of them do not."""
    means = np.concatenate([[], *(one.means for one in found)])
    order = np.argsort(means)
    elapsed = np.cumsum(np.concatenate([[], *(one.frame_counts for one in found)])[order])
    return float(means[order[np.searchsorted(elapsed, _USUAL_QUANTILE * elapsed[-1])]]) if elapsed.any() else 0.0
