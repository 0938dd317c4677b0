"""How much better the words of an alignment explain the sound than speech of any kind does: their advantage.

The filler that stands for any speech is far blunter than the phones, and even wrong words match it. So it gets a bonus
for each frame, a share of the advantage that is usual where words fit. Where the model suits the speech badly that is
small, and the transcript is believed.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from asrport.alignment.anchors import RUN, Anchor
from asrport.arrays import Bools, Doubles, Floats, Longs
from asrport.model.garbage import FILLER, GARBAGE, INSTANT
from asrport.model.hmm.mixtures import Mixtures
from asrport.search.alignment import Alignment

# Scores are in the search's `score_unit`, which grows with the spread of the model's likelihoods.
FILLER_COST = 7.0
FAIR_ADVANTAGE = 0.4
"""Of a frame, with a model that was ported without speech."""

_LEAST_MARGIN = 0.3  # of a usual frame over the filler with its bonus
_BONUS_SHARE, _FIRM_SHARE = 0.4, 0.6
_USUAL_QUANTILE = 0.65
_OFFSET, _BY_SHARE, _BY_LENGTH, _WORD_FRAMES = -0.3, 5.5, -1.6, 30


class Span(NamedTuple):
    """The frames of a word of the transcript or, without `word`, of the filler."""

    word: int | None
    first: int
    last: int


def fenced(spans: Sequence[Span]) -> list[Span]:
    """With an empty filler at each side, where a piece will end. So no neighbour can stretch into what fits badly."""
    return [Span(None, spans[0].first, spans[0].first), *spans, Span(None, spans[-1].last, spans[-1].last)]


def filler_bonus(usual: float) -> float:
    return min(_BONUS_SHARE * usual, usual - _LEAST_MARGIN)


@dataclass(frozen=True, slots=True, eq=False)
class Advantages:
    """`gains` has each frame's advantage, and `is_known` says whether it lies in a word with a pronunciation.

    Each word or pause has its arc and its first frame, as in the alignment, the number of its known frames, and their
    mean advantage.
    """

    gains: Floats
    is_known: Bools
    arcs: Longs
    edges: Longs
    frame_counts: Longs
    means: Doubles

    @staticmethod
    def of(alignment: Alignment, frames: Floats, filler: Mixtures, unit: float, pauses: frozenset[str]) -> "Advantages":
        ways = [way.phones for _, way in alignment.spoken]
        kinds = [(name in pauses) + 2 * (name in (GARBAGE, FILLER, INSTANT)) for way in ways for name in way]
        kind = np.repeat(kinds, np.diff(alignment.boundaries))
        gains = np.asarray((alignment.emissions - filler.scores(frames)[:, 0]) * (kind < 2) / unit, np.float32)
        edges, is_known = alignment.boundaries[np.cumsum([0, *map(len, ways)])], kind == 0
        word = np.repeat(np.arange(len(ways)), np.diff(edges))[is_known]
        counts = np.bincount(word, minlength=len(ways))
        means = np.bincount(word, gains[is_known], len(ways)) / np.maximum(counts, 1)
        return Advantages(gains, is_known, np.array([arc for arc, _ in alignment.spoken]), edges, counts, means)

    def spans(self, word_count: int) -> list[Span]:
        """Arcs beyond the transcript's words are the filler's."""
        edges = self.edges.tolist()
        spans = zip(self.arcs.tolist(), edges, edges[1:], strict=False)
        return [Span(arc if arc < word_count else None, first, last) for arc, first, last in spans if arc >= 0]

    def deficit(self, usual: float, first: int = 0, last: int | None = None) -> float:
        """The most that the filler would earn in one run of these frames. Above its cost, they are suspicious."""
        earned = np.append(0, np.cumsum((filler_bonus(usual) * self.is_known - self.gains)[first:last]))
        return float((earned - np.minimum.accumulate(earned)).max())

    def anchors(self, usual: float) -> list[Anchor]:
        """The middle of each run of words that fit well."""
        words = np.flatnonzero(self.arcs >= 0)
        firm = np.append(0, np.cumsum(self.means[words] >= _FIRM_SHARE * usual))
        middles = np.flatnonzero(firm[RUN:] - firm[:-RUN] == RUN) + RUN // 2
        frames = (self.edges[words[middles - 1] + 1] + self.edges[words[middles]]) // 2
        return list(map(Anchor, middles.tolist(), frames.tolist()))

    def confidences(self, usual: float) -> Doubles:
        """The chance that each word is spoken where it is placed, and NaN for what is not known.

        This is a logistic regression, fitted on recordings with flawed transcripts.
        """
        shares = np.clip(self.means / max(usual, FAIR_ADVANTAGE), -1, 1)
        logits = _OFFSET + _BY_SHARE * shares + _BY_LENGTH * np.log(np.maximum(self.frame_counts, 1) / _WORD_FRAMES)
        return np.where(self.frame_counts > 0, 1 / (1 + np.exp(-logits)), np.nan)


def usual_advantage(found: Sequence[Advantages]) -> float:
    """Of a frame in the words that fit, even if a good part of them do not."""
    means = np.concatenate([[], *(one.means for one in found)])
    order = np.argsort(means)
    elapsed = np.cumsum(np.concatenate([[], *(one.frame_counts for one in found)])[order])
    return float(means[order[np.searchsorted(elapsed, _USUAL_QUANTILE * elapsed[-1])]]) if elapsed.any() else 0.0
