"""Segmenting long recordings into short examples, leaving out untranscribed sound and unspoken words."""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

from asrport.adaptation.fmllr import with_fmllr
from asrport.alignment.anchors import Anchor, find_anchors
from asrport.alignment.likelihood_ratio import DEFAULT_LLR, FILLER_COST, Span, usual_llr
from asrport.alignment.pieces import Cut, mismatches_of, pieces_of
from asrport.alignment.placing import Placer, Stretch, place_between, spread_anchors
from asrport.arrays import Floats
from asrport.dataset.examples import Dataset, Example
from asrport.dataset.forced import force_align
from asrport.dataset.timeline import Mismatch
from asrport.dataset.transcript import UNKNOWN
from asrport.decoding.long_utterances import LONG_SECONDS
from asrport.errors import InputError, log, some_of
from asrport.lm.network import word_sequence
from asrport.model.acoustic import Model
from asrport.model.garbage import GARBAGE
from asrport.phonetics.lexicon import Pronunciation
from asrport.workers.job import Job
from asrport.workers.threads import Workers

_SURE_SECONDS = 8.0  # anchors this close leave little room for error
_ADAPTATION_FRAMES, _LLR_FRAMES = 20_000, 5000
_WARNING_SECONDS = 2.0


def cut_long(model: Model, placer: Placer, dataset: Dataset, job: Job) -> tuple[Dataset, dict[str, list[Mismatch]]]:
    """Return the dataset with each long example cut into pieces of some seconds, and their mismatches by id."""
    examples: list[Example] = []
    mismatches = {}
    for example in dataset.examples:
        if example.features.seconds <= LONG_SECONDS or example.labelling:
            examples.append(example)
        elif (cut := _cut(model, placer, example, job.workers)).pieces:
            examples += cut.pieces
            mismatches[example.id] = cut.mismatches
            _warn(example.id, cut.mismatches)
        else:
            job.skipped.add(example.id, "none of its words was found in the recording; check the transcript")
    if not examples:
        raise InputError("no utterance can be aligned with its transcript", "see the warnings above")
    return dataset.only(examples), mismatches


def _cut(model: Model, placer: Placer, example: Example, workers: Workers) -> Cut:
    spans, mismatches = _spans(model, placer, example, workers)
    return Cut(pieces_of(example, spans, model.front_end.frame_step), mismatches)


def _spans(model: Model, placer: Placer, example: Example, workers: Workers) -> tuple[list[Span], list[Mismatch]]:
    step, words = model.front_end.frame_step, example.words
    builder = Dataset((), {**placer.forced.entries, UNKNOWN: (Pronunciation((GARBAGE,)),)}).builder(placer.forced.model)
    end = Anchor(len(words), example.features.frame_count)
    anchors = spread_anchors(find_anchors(builder, example, workers), end, step)
    normalised, usual = _normalised(model, placer, example, anchors, workers)
    frames = normalised.features.frames()

    def place(stretches: list[Stretch]) -> Iterable[list[Span]]:
        work = [(a, words[a.word : b.word], frames[a.frame : b.frame]) for a, b in stretches]
        return workers.map(_place, (placer, normalised, usual), work, "placing the words")

    spans = place_between(anchors, place)
    return spans, mismatches_of(example, spans, model.front_end, frames)


def _normalised(
    model: Model, placer: Placer, example: Example, anchors: list[Anchor], workers: Workers
) -> tuple[Example, float]:
    """Estimate CMN and fMLLR between close anchors. Return the example with those, and the usual LLR there."""
    step = model.front_end.frame_step
    sure = [(a, b) for a, b in pairwise(anchors[1:-1]) if (b.frame - a.frame) * step <= _SURE_SECONDS]
    if not sure:
        return example, DEFAULT_LLR
    parts = example.features.parts([(a.frame, b.frame) for a, b in sure])
    known = tuple(Example(part, example.tokens[a.word : b.word]) for part, (a, b) in zip(parts, sure, strict=True))
    sample = with_fmllr(model, Dataset(known, placer.forced.entries).sample(_ADAPTATION_FRAMES), workers)
    forced = force_align(placer.forced, sample.sample(_LLR_FRAMES).examples)
    usual = usual_llr([placer.llrs(one.alignment, one.frames) for one in forced])
    return Example(replace(example.features, mean=parts[0].mean), example.tokens, sample.examples[0].transform), usual


def _place(shared: tuple[Placer, Example, float], stretch: tuple[Anchor, list[str], Floats]) -> list[Span]:
    """Return the spans between two anchors, searching with filler and skips if the forced alignment is suspect."""
    (placer, whole, usual), (start, words, frames) = shared, stretch
    model, llrs = placer.forced.model, None
    frames = whole.adapt(model.project(frames))
    is_sure = len(frames) * model.front_end.frame_step <= _SURE_SECONDS
    if is_sure and (alignment := placer.forced.build(word_sequence(words)).align(frames)):
        llrs = placer.llrs(alignment, frames)
    if (deficit := llrs.deficit(usual) if llrs else math.inf) > FILLER_COST:
        llrs = placer.search(words, frames, usual, deficit)
    return placer.spans(words, llrs, start)


def _warn(name: str, mismatches: list[Mismatch]) -> None:
    if extra := [f"{a:.1f} to {b:.1f} s" for a, b, _ in mismatches if b - a >= _WARNING_SECONDS]:
        log.warning("%s: passed over sound that is not in the transcript: %s", name, some_of(extra, 30))
    if unspoken := [f"{len(words)} from word “{words[0]}” at {time:.1f} s" for time, _, words in mismatches if words]:
        log.warning("%s: left out words that are not in the recording: %s", name, some_of(unspoken, 30))
