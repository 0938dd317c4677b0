"""Alignment that tolerates a flawed transcript: the audio may hold more than the text, or less.

A filler may come between any two words, and runs of words may be skipped. That search is costly, so it runs only
between two anchors, and only where the forced alignment is suspect.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from asrport.alignment.anchors import RUN_WORDS, Anchor
from asrport.alignment.likelihood_ratio import FILLER_COST, FrameLlrs, Span, fenced, filler_bonus
from asrport.arrays import Floats
from asrport.dataset.examples import Dataset
from asrport.dataset.transcript import UNKNOWN
from asrport.lm.network import WordArc, WordNetwork
from asrport.model.acoustic import Model
from asrport.model.garbage import FILLER, INSTANT, filler_mixture, with_filler
from asrport.model.hmm.mixtures import Mixtures, Packed
from asrport.phonetics.lexicon import Pronunciation
from asrport.search.alignment import Alignment
from asrport.search.graph import GraphBuilder
from asrport.search.timing import pause_phones

# In the search's `score_unit`.
_SHORT_SKIP, _LONG_SKIP = (10.0, 1.5), (28.0, 0.5)  # at the start, and for each phone; no beam would hold more
_BLOCK_FILLER_COST = 0.5  # for each frame
_WIDEST_BEAM = 120.0

_SHORT_SKIP_WORDS = 4
_MOST_ACTIVE, _MOST_CELLS = 3000, 8_000_000  # the latter bounds the memory of a trellis
_BLOCK_SECONDS, _FEWEST_BLOCKS, _MOST_BLOCKS = 2.0, 5, 100
_ANCHOR_SECONDS = 3.0  # the least between anchors
_LONGEST_MISHEARD = 4000  # frames
_MISHEARD_FRAMES = 3, 20  # for each phone

Stretch = tuple[Anchor, Anchor]


@dataclass(frozen=True, eq=False)
class Placer:
    """The graph builders for forced alignment and for the search with filler and skips.

    The last state of `tolerant`'s model is the `filler` GMM, which there stands for OOV words too.
    """

    forced: GraphBuilder
    tolerant: GraphBuilder
    filler: Mixtures

    @staticmethod
    def of(model: Model, dataset: Dataset) -> "Placer":
        """Return a placer for the dataset's words."""
        forced, filler = dataset.builder(model), filler_mixture(model)
        entries = {**forced.entries, UNKNOWN: (Pronunciation((FILLER,)),), INSTANT: (Pronunciation((INSTANT,)),)}
        return Placer(forced, GraphBuilder(with_filler(forced.model, filler), entries), filler)

    def llrs(self, alignment: Alignment, frames: Floats) -> FrameLlrs:
        """Return the alignment's log-likelihood ratios against the filler."""
        return FrameLlrs.of(alignment, frames, self.filler, self.forced.score_unit, pause_phones(self.forced.model))

    def search(self, words: Sequence[str], frames: Floats, usual: float, deficit: float) -> FrameLlrs | None:
        """Return the LLRs of the best path through the words, with filler and skips, or None if there is no path.

        `deficit` is the forced alignment's. No path gains much more than that, so it bounds the beam.
        """
        unit, beam = self.tolerant.score_unit, min(2 * deficit + FILLER_COST, _WIDEST_BEAM)
        weight = self.tolerant.model.settings.lm_weight or 1.0
        network = _tolerant_network(words, self._sizes(words), beam, unit / weight)
        most_active, densities = min(_MOST_CELLS // len(frames) + 1, _MOST_ACTIVE), self._densities(frames, usual)
        paths = self.tolerant.build(network).alignments(frames, 1, beam * unit, most_active, densities)
        return self.llrs(paths[0], frames) if paths else None

    def _sizes(self, words: Sequence[str]) -> list[int]:
        """Return the number of phones in each word's first pronunciation."""
        return [len(self.tolerant.entries[word][0].phones) for word in words]

    def _densities(self, frames: Floats, usual: float) -> Packed:
        """Return the model's GMMs, with a bonus for the filler and, lest that take every pause, for silence.

        Music, hum and digital silence are unlike anything that the model knows, and some phone would take them. So the
        filler gets one more density from each block of these frames.
        """
        model, unit = self.tolerant.model, self.tolerant.score_unit
        packed, bonus = model.mixtures.packed, unit * filler_bonus(usual)
        constants = packed.constants.copy()
        constants[packed.offsets[-2] :] += bonus
        constants[model.mixtures.densities_of(model.silence_states)] += max(bonus, 0)
        count = min(round(len(frames) * model.front_end.frame_step / _BLOCK_SECONDS), _MOST_BLOCKS)
        if count < _FEWEST_BLOCKS:
            return packed._replace(constants=constants)
        blocks = np.array_split(frames, count)
        means, variances = np.array([one.mean(axis=0) for one in blocks]), np.array([one.var(axis=0) for one in blocks])
        spreads = np.maximum(np.sqrt(variances / 2) if packed.laplacian else variances, model.variance_floor)
        extra = Mixtures.of([count], np.ones(count), means, spreads, np.zeros(count), packed.laplacian).packed
        return Packed(
            np.append(packed.offsets[:-1], packed.offsets[-1:] + count),
            np.append(constants, extra.constants - np.float32(_BLOCK_FILLER_COST * unit)),
            np.concatenate([packed.coefficients, extra.coefficients]),
            packed.laplacian,
        )

    def spans(self, words: Sequence[str], llrs: FrameLlrs | None, start: Anchor) -> list[Span]:
        """Return the spans of an alignment that begins at `start`, in the whole example's word and frame indices."""
        spans = llrs.spans(len(words)) if llrs else []
        for max_between in (RUN_WORDS, 0):
            spans = _with_misheard(spans, self._sizes(words), max_between)
        return [
            Span(None if word is None else start.word + word, start.frame + first, start.frame + last)
            for word, first, last in spans
        ]


def _tolerant_network(words: Sequence[str], sizes: Sequence[int], max_cost: float, scale: float) -> WordNetwork:
    """Return the word network: the words in order on the first arcs, and at each gap a filler and a long-skip node.

    Each step of a skip takes one frame (`INSTANT`), as epsilon arcs would multiply the phone contexts.
    """
    count, arcs = len(words), [WordArc(at, at + 1, word) for at, word in enumerate(words)]

    def add(source: int, target: int, word: str | None, cost: float = 0.0) -> None:
        if cost < max_cost:
            arcs.append(WordArc(source, target, word, -cost * scale))

    for at in range(count + 1):
        aside, skipping = count + 1 + at, 2 * (count + 1) + at
        add(at, aside, UNKNOWN, FILLER_COST)
        add(aside, aside, UNKNOWN)
        add(aside, at, None)
        for last in range(at + 1, min(at + _SHORT_SKIP_WORDS, count) + 1):
            add(at, last, INSTANT, _SHORT_SKIP[0] + _SHORT_SKIP[1] * sum(sizes[at:last]))
        add(at, skipping, INSTANT, _LONG_SKIP[0])
        add(skipping, at, None)
        for jump in (2**power for power in range((count - at).bit_length())):
            add(skipping, skipping + jump, INSTANT, _LONG_SKIP[1] * sum(sizes[at : at + jump]))
    return WordNetwork(3 * (count + 1), arcs, {count: 0.0})


def _with_misheard(spans: list[Span], sizes: Sequence[int], max_between: int) -> list[Span]:
    """Give skipped words the filler's span if it is about their length: they may well be there, but said otherwise.

    Up to `max_between` words that were placed between two fillers, perhaps by chance, share the span too.
    """
    fillers = np.flatnonzero([span.word is None for span in spans])
    for group in reversed(
        np.split(fillers, np.flatnonzero(np.diff(fillers) > max_between + 1) + 1) if len(fillers) else []
    ):
        before, run, after = spans[: group[0]], spans[group[0] : group[-1] + 1], spans[group[-1] + 1 :]
        words = range((before[-1].word or 0) + 1 if before else 0, after[0].word or 0 if after else len(sizes))
        skipped = sum(sizes[word] for word in set(words) - {span.word for span in run})
        filled, (low, high) = sum(last - first for word, first, last in run if word is None), _MISHEARD_FRAMES
        first, last = run[0].first, run[-1].last
        if 0 < low * skipped <= filled <= high * skipped and last - first <= _LONGEST_MISHEARD:
            spans = [*before, *fenced([Span(word, first, last) for word in words]), *after]
    return spans


def spread_anchors(anchors: Iterable[Anchor], end: Anchor, step: float) -> list[Anchor]:
    """Thin the anchors so that they are some seconds apart, and add the start and `end`."""
    kept = [Anchor(0, 0)]
    for anchor in anchors:
        if (anchor.frame - kept[-1].frame) * step >= _ANCHOR_SECONDS:
            kept.append(anchor)
    return [*kept, end]


def place_between(anchors: Sequence[Anchor], place: Callable[[list[Stretch]], Iterable[list[Span]]]) -> list[Span]:
    """Return the spans that `place` finds between each pair of neighbouring anchors.

    Words that find no place may lie beyond a false anchor, so they are tried again without the two anchors round them.
    """
    placed = dict(zip(pairwise(anchors), place(list(pairwise(anchors))), strict=True))
    lacking = [(a, b) for (a, b), run in placed.items() if sum(span.word is not None for span in run) < b.word - a.word]
    suspect = {anchor for pair in lacking for anchor in pair} - {anchors[0], anchors[-1]}
    stretches = list(pairwise(anchor for anchor in anchors if anchor not in suspect))
    new = [stretch for stretch in stretches if stretch not in placed]
    placed.update(zip(new, place(new), strict=True))
    return [span for stretch in stretches for span in placed[stretch]]
