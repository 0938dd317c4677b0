"""Cutting an example into pieces whose text and audio agree, and listing what is left over of either."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from asrport.alignment.likelihood_ratio import Span, fenced
from asrport.alignment.refinement import can_refine
from asrport.arrays import Bools, Floats
from asrport.corpus.transcript_files import split_words
from asrport.dataset.examples import Example
from asrport.dataset.timeline import Mismatch
from asrport.frontend.front_end import FrontEnd

_PIECE_SECONDS, _LONGEST_PIECE_SECONDS = 3.0, 20.0
_PAUSE_SECONDS, _MARGIN_SECONDS = 0.15, 0.4
_REMARK_SECONDS = 0.5  # a longer one is a piece of its own
_AUDIBLE_SECONDS, _FADING_SECONDS = 0.1, 0.1


class Cut(NamedTuple):
    """An example's pieces, with ids like `ID at 12.34 s`, and its mismatches in order of time."""

    pieces: list[Example]
    mismatches: list[Mismatch]


def whole_id(example: Example) -> str:
    """Return the id of the utterance that an example is, or is a piece of. Utterance ids hold no space."""
    return example.id.partition(" ")[0]


def pieces_of(example: Example, spans: Sequence[Span], step: float) -> list[Example]:
    """Cut an example into pieces at fillers and pauses. They share one CMN mean, and have no fMLLR transform."""
    shared = {one[1:] for one, other in pairwise(spans) if one[1:] == other[1:]}

    def is_remark(span: Span) -> bool:
        is_long = (span.last - span.first) * step >= _REMARK_SECONDS and span[1:] not in shared
        return span.word is not None and example.tokens[span.word].noise and is_long

    spans = [one for span in spans for one in (fenced([span]) if is_remark(span) else [span])]
    groups = list(_extents(spans, example.features.frame_count, step))
    pieces = []
    for speech, (_, words) in zip(example.features.parts([extent for extent, _ in groups]), groups, strict=True):
        tokens = tuple(example.tokens[word] for word in words)
        name = f"{whole_id(example)} at {speech.utterance.start:.2f} s"
        utterance = replace(speech.utterance, id=name, words=split_words(token.text for token in tokens))
        pieces.append(Example(replace(speech, utterance=utterance), tokens))
    return pieces


def _extents(spans: Sequence[Span], frame_count: int, step: float) -> Iterator[tuple[tuple[int, int], list[int]]]:
    """Yield each piece's frame range and word indices. A piece has a margin of silence where there is room."""
    margin, pause = round(_MARGIN_SECONDS / step), round(_PAUSE_SECONDS / step)
    padded = [Span(None, 0, 0), *spans, Span(None, frame_count, frame_count)]
    first, words = 0, list[int]()
    for before, span, after in zip(padded, spans, padded[2:], strict=False):
        if span.word is None:
            continue
        if not words:
            first = max(span.first - margin, before.last if before.word is None else (before.last + span.first) // 2)
        words.append(span.word)
        seconds, gap = (span.last - first) * step, after.first - span.last
        is_due = seconds >= _LONGEST_PIECE_SECONDS or (seconds >= _PIECE_SECONDS and gap >= pause)
        if (is_due and gap >= 0) or after.word is None or gap > 2 * margin:
            last = min(span.last + margin, after.first if after.word is None else (span.last + after.first) // 2)
            yield (first, last), words
            words = []


def mismatches_of(example: Example, spans: Sequence[Span], front_end: FrontEnd, frames: Floats) -> list[Mismatch]:
    """Return the mismatches in order of time: runs of words without a span, and audible spans of the filler."""
    origin, step = example.features.utterance.start, front_end.frame_step
    is_loud, fading = _loud_frames(front_end, frames, spans), round(_FADING_SECONDS / step)
    mismatches, expected, frame = [], 0, 0
    for word, group in groupby([*spans, Span(len(example.tokens), 0, 0)], lambda span: span.word):
        run = list(group)
        first, last = run[0].first, run[-1].last
        if word is None:
            loud = first + np.flatnonzero(is_loud[first:last])
            if len(loud) * step >= _AUDIBLE_SECONDS:
                first, last = max(first, int(loud[0]) - fading), min(last, int(loud[-1]) + fading)
                mismatches.append(Mismatch(origin + first * step, origin + last * step))
        else:
            if unspoken := tuple(token.text for token in example.tokens[expected:word]):
                mismatches.append(Mismatch(origin + frame * step, origin + frame * step, unspoken))
            expected, frame = word + 1, last
    return sorted(mismatches)


def _loud_frames(front_end: FrontEnd, frames: Floats, spans: Sequence[Span]) -> Bools:
    """Mark the frames nearer in level to the words than to the pauses, or all if the front end gives no level."""
    in_word, in_pause = np.zeros(len(frames), bool), np.ones(len(frames), bool)
    for word, first, last in spans:
        in_word[first:last], in_pause[first:last] = word is not None, False
    if not (can_refine(front_end) and in_word.any()):
        return np.ones(len(frames), bool)
    level = frames[:, front_end.settings.cepstra]
    quiet = np.median(level[in_pause]) if in_pause.any() else level.min()
    is_loud: Bools = level > (np.median(level[in_word]) + quiet) / 2
    return is_loud
