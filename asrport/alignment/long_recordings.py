"""Long recordings cut into short examples, without what their transcripts leave out or add."""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

from asrport.adaptation.fmllr import with_fmllr
from asrport.alignment.anchors import Anchor, find_anchors
from asrport.alignment.likelihood_ratio import FAIR_ADVANTAGE, FILLER_COST, Span, usual_advantage
from asrport.alignment.pieces import Cut, mismatches_of, pieces_of
from asrport.alignment.placing import Placer, Stretch, place_between, spread_anchors
from asrport.arrays import Floats
from asrport.dataset.examples import UNKNOWN, Dataset, Example
from asrport.dataset.forced import force_align
from asrport.dataset.timeline import Mismatch
from asrport.decoding.long_utterances import LONG_SECONDS
from asrport.errors import InputError, log, some_of
from asrport.lm.network import word_sequence
from asrport.model.acoustic import Model
from asrport.model.garbage import GARBAGE
from asrport.phonetics.lexicon import Pronunciation
from asrport.workers.job import Job
from asrport.workers.threads import Workers

_SURE_SECONDS = 8.0  # the most between anchors that leaves little room for error
_ADAPTATION_FRAMES, _ADVANTAGE_FRAMES = 20_000, 5000
_WORTH_TELLING_SECONDS = 2.0


def cut_long(model: Model, placer: Placer, dataset: Dataset, job: Job) -> tuple[Dataset, dict[str, list[Mismatch]]]:
    """The dataset with each long example replaced by pieces of some seconds, and the mismatches of each by id."""
    examples: list[Example] = []
    mismatches = {}
    for example in dataset.examples:
        if example.features.seconds <= LONG_SECONDS:
            examples.append(example)
        elif (cut := _cut(model, placer, example, job.workers)).pieces:
            examples += cut.pieces
            mismatches[example.id] = cut.mismatches
            _tell(example.id, cut.mismatches)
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
    listener = Dataset((), {**placer.forced.entries, UNKNOWN: (Pronunciation((GARBAGE,)),)}).builder(
        placer.forced.model
    )
    end = Anchor(len(words), example.features.frame_count)
    anchors = spread_anchors(find_anchors(listener, example, workers), end, step)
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
    """The example with the mean and transform of the speech between close anchors, and the usual advantage there."""
    step = model.front_end.frame_step
    sure = [(a, b) for a, b in pairwise(anchors[1:-1]) if (b.frame - a.frame) * step <= _SURE_SECONDS]
    if not sure:
        return example, FAIR_ADVANTAGE
    parts = example.features.parts([(a.frame, b.frame) for a, b in sure])
    known = tuple(Example(part, example.tokens[a.word : b.word]) for part, (a, b) in zip(parts, sure, strict=True))
    sample = with_fmllr(model, Dataset(known, placer.forced.entries).sample(_ADAPTATION_FRAMES), workers)
    found = force_align(placer.forced, sample.sample(_ADVANTAGE_FRAMES).examples)
    usual = usual_advantage([placer.advantages(one.alignment, one.frames) for one in found])
    return Example(replace(example.features, mean=parts[0].mean), example.tokens, sample.examples[0].transform), usual


def _place(shared: tuple[Placer, Example, float], stretch: tuple[Anchor, list[str], Floats]) -> list[Span]:
    """Where the words from an anchor to the next are, and what else is heard there."""
    (placer, whole, usual), (start, words, frames) = shared, stretch
    model, found = placer.forced.model, None
    frames = whole.adapt(model.project(frames))
    is_sure = len(frames) * model.front_end.frame_step <= _SURE_SECONDS
    if is_sure and (alignment := placer.forced.build(word_sequence(words)).align(frames)):
        found = placer.advantages(alignment, frames)
    if (deficit := found.deficit(usual) if found else math.inf) > FILLER_COST:
        found = placer.search(words, frames, usual, deficit)
    return placer.spans(words, found, start)


def _tell(name: str, mismatches: list[Mismatch]) -> None:
    if extra := [f"{a:.1f} to {b:.1f} s" for a, b, _ in mismatches if b - a >= _WORTH_TELLING_SECONDS]:
        log.warning("%s: passed over sound that is not in the transcript: %s", name, some_of(extra, 30))
    if unspoken := [f"{len(words)} from word “{words[0]}” at {time:.1f} s" for time, _, words in mismatches if words]:
        log.warning("%s: left out words that are not in the recording: %s", name, some_of(unspoken, 30))
