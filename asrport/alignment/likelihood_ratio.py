"""Log-likelihood ratios (LLRs) of aligned words against a filler model, for word confidence and finding mismatches.

The filler, a GMM of any speech, is far broader than the phones, and even wrong words score as well as it does. So it
gets a bonus for each frame: a share of the LLR that is usual where words fit, which is called `usual` throughout. Where
the model suits the speech badly that LLR is small, and the transcript is believed.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from asrport.alignment.anchors import RUN_WORDS, Anchor
from asrport.arrays import Bools, Doubles, Floats, Longs
from asrport.model.garbage import FILLER, GARBAGE, INSTANT
from asrport.model.hmm.mixtures import Mixtures
from asrport.search.alignment import Alignment

# Scores are in the search's `score_unit`, which grows with the spread of the model's likelihoods.
FILLER_COST = 7.0
DEFAULT_LLR = 0.4
"""The usual LLR of a frame with a model that was ported without speech. It stands in where data are too few."""

_LEAST_MARGIN = 0.3  # of a usual frame over the filler with its bonus
_BONUS_SHARE, _FIRM_SHARE = 0.4, 0.6
_USUAL_QUANTILE = 0.65
_OFFSET, _BY_SHARE, _BY_LENGTH, _WORD_FRAMES = -0.3, 5.5, -1.6, 30


class Span(NamedTuple):
    """The frames `first:last` of a word, given by its index in the transcript, or of the filler if `word` is None."""

    word: int | None
    first: int
    last: int


def fenced(spans: Sequence[Span]) -> list[Span]:
    """Return the spans with an empty filler span at each side.

    A piece ends at a filler, so no neighbouring word can stretch into what fits badly.
    """
    return [Span(None, spans[0].first, spans[0].first), *spans, Span(None, spans[-1].last, spans[-1].last)]


def filler_bonus(usual: float) -> float:
    """Return the bonus added to the filler's log-likelihood in each frame, given the usual LLR."""
    return min(_BONUS_SHARE * usual, usual - _LEAST_MARGIN)


@dataclass(frozen=True, slots=True, eq=False)
class FrameLlrs:
    """The LLRs of one alignment against the filler, by frame and by word.

    For each frame, `gains` has its LLR and `is_known` says whether it lies in a word with a pronunciation. For each
    word or pause, `arcs` has its arc in the alignment, `edges` its first frame (and lastly the end), `frame_counts` the
    number of its known frames, and `means` their mean LLR.
    """

    gains: Floats
    is_known: Bools
    arcs: Longs
    edges: Longs
    frame_counts: Longs
    means: Doubles

    @staticmethod
    def of(alignment: Alignment, frames: Floats, filler: Mixtures, unit: float, pauses: frozenset[str]) -> "FrameLlrs":
        """Compute an alignment's LLRs in units of `unit`. They are 0 in garbage and filler phones."""
        prons = [pron.phones for _, pron in alignment.spoken]
        kinds = [(name in pauses) + 2 * (name in (GARBAGE, FILLER, INSTANT)) for pron in prons for name in pron]
        kind = np.repeat(kinds, np.diff(alignment.boundaries))
        gains = np.asarray((alignment.emissions - filler.scores(frames)[:, 0]) * (kind < 2) / unit, np.float32)
        edges, is_known = alignment.boundaries[np.cumsum([0, *map(len, prons)])], kind == 0
        word = np.repeat(np.arange(len(prons)), np.diff(edges))[is_known]
        counts = np.bincount(word, minlength=len(prons))
        means = np.bincount(word, gains[is_known], len(prons)) / np.maximum(counts, 1)
        return FrameLlrs(gains, is_known, np.array([arc for arc, _ in alignment.spoken]), edges, counts, means)

    def spans(self, word_count: int) -> list[Span]:
        """Return the spans of the words and fillers, without pauses. Arcs from `word_count` on are the filler's."""
        edges = self.edges.tolist()
        spans = zip(self.arcs.tolist(), edges, edges[1:], strict=False)
        return [Span(arc if arc < word_count else None, first, last) for arc, first, last in spans if arc >= 0]

    def deficit(self, usual: float, first: int = 0, last: int | None = None) -> float:
        """Return the most by which the filler, with its bonus, beats the alignment in any run of frames `first:last`.

        Above `FILLER_COST`, the alignment is suspect.
        """
        earned = np.append(0, np.cumsum((filler_bonus(usual) * self.is_known - self.gains)[first:last]))
        return float((earned - np.minimum.accumulate(earned)).max())

    def anchors(self, usual: float) -> list[Anchor]:
        """Return an anchor in the middle of each run of `RUN_WORDS` words with high LLRs."""
        words = np.flatnonzero(self.arcs >= 0)
        firm = np.append(0, np.cumsum(self.means[words] >= _FIRM_SHARE * usual))
        middles = np.flatnonzero(firm[RUN_WORDS:] - firm[:-RUN_WORDS] == RUN_WORDS) + RUN_WORDS // 2
        frames = (self.edges[words[middles - 1] + 1] + self.edges[words[middles]]) // 2
        return list(map(Anchor, middles.tolist(), frames.tolist()))

    def confidences(self, usual: float) -> Doubles:
        """Return the probability that each word is spoken where it is placed, and NaN for pauses and OOV words.

        This is a logistic regression, fitted on recordings with flawed transcripts.
        """
        shares = np.clip(self.means / max(usual, DEFAULT_LLR), -1, 1)
        logits = _OFFSET + _BY_SHARE * shares + _BY_LENGTH * np.log(np.maximum(self.frame_counts, 1) / _WORD_FRAMES)
        return np.where(self.frame_counts > 0, 1 / (1 + np.exp(-logits)), np.nan)


def usual_llr(llrs: Sequence[FrameLlrs]) -> float:
    """Return the usual LLR of a frame in correct words, or 0 if there are no frames.

    It is an upper quantile of the words' means, weighted by duration, so it holds even if many words are wrong.
    """
    means = np.concatenate([[], *(one.means for one in llrs)])
    order = np.argsort(means)
    elapsed = np.cumsum(np.concatenate([[], *(one.frame_counts for one in llrs)])[order])
    return float(means[order[np.searchsorted(elapsed, _USUAL_QUANTILE * elapsed[-1])]]) if elapsed.any() else 0.0
