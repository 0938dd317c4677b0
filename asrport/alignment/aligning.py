"""The `align` command's pipeline: from transcribed recordings to timed words and phones."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple

import numpy as np

from asrport.adaptation.fmllr import estimate_fmllr, with_fmllr
from asrport.adaptation.speaker_models import SpeakerModels
from asrport.alignment.doubts import with_overlaps
from asrport.alignment.fit import fits_of, rival_states
from asrport.alignment.likelihood_ratio import FrameLlrs
from asrport.alignment.long_recordings import cut_long
from asrport.alignment.matching import cut_mismatched, usual_llrs
from asrport.alignment.pieces import Cut, whole_id
from asrport.alignment.placing import Placer
from asrport.alignment.refinement import can_refine, refined
from asrport.corpus.utterance import Utterance
from asrport.dataset.examples import Dataset, Example, prepare, too_short_reason
from asrport.dataset.forced import BATCH_FRAMES, force_align
from asrport.dataset.timeline import Mismatch, Timed, Timeline
from asrport.decoding.long_utterances import LONG_SECONDS
from asrport.errors import InputError
from asrport.model.acoustic import Model
from asrport.model.hmm.mixtures import Mixtures
from asrport.phonetics.lexicon import Lexicon
from asrport.search.timing import pause_phones
from asrport.workers.job import Job

_MISLEADING_SHARE = 0.3


class _Aligned(NamedTuple):
    timeline: Timeline
    fit: float
    llrs: FrameLlrs


def align_corpus(
    model: Model,
    lexicon: Lexicon,
    utterances: Sequence[Utterance],
    refine: bool,
    job: Job,
    speakers: SpeakerModels | None = None,
    with_states: bool = False,
) -> list[Timed]:
    """Return the forced alignment of each utterance that has one, in order. A long utterance comes in pieces.

    Boundaries are at frame starts, as in HTK, unless `refine` is set, the front end allows refinement, and no timed
    labels hold them. `with_states` keeps the times of the HMM states too.
    """
    dataset = prepare(model.front_end, utterances, lexicon, job, max_oov_rate=1)
    wholes = {utterance.id: utterance for utterance in utterances}

    def align(adapted: Model, examples: Sequence[Example]) -> list[Timed]:
        return _align_dataset(adapted, dataset.only(examples), wholes, refine, with_states, job)

    examples = dataset.examples
    aligned = speakers.run(align, examples, lambda one: one.speaker) if speakers else align(model, examples)
    if not aligned:
        raise InputError("no utterance can be aligned with its transcript", "run `asrport check` on the corpus")
    place = {name: number for number, name in enumerate(wholes)}
    return with_overlaps(sorted(aligned, key=lambda one: place[one.utterance.id]))


def _align_dataset(
    model: Model, dataset: Dataset, wholes: dict[str, Utterance], refine: bool, with_states: bool, job: Job
) -> list[Timed]:
    placer = Placer.of(model, dataset)
    is_held = any(one.labelling and one.labelling.is_timed for one in dataset.examples)
    shared = placer, rival_states(model), refine and not is_held and can_refine(model.front_end), with_states

    def align(subset: Dataset) -> dict[str, _Aligned]:
        parts = job.workers.map(_timelines, shared, subset.batches(BATCH_FRAMES), "aligning")
        return {name: one for part in parts for name, one in part.items()}

    short, mismatches = cut_long(model, placer, dataset, job)
    short = with_fmllr(model, short, job.workers)
    aligned = align(short)
    cuts = cut_mismatched(placer, short, {name: one.llrs for name, one in aligned.items()}, job.workers)
    pieces = short.only(
        one for whole in short.examples for one in (cuts[whole.id].pieces if whole.id in cuts else [whole])
    )
    aligned = {name: one for name, one in aligned.items() if name not in cuts}
    aligned |= align(_to_align_again(model, pieces, cuts, job))
    for cut in cuts.values():
        mismatches.setdefault(whole_id(cut.pieces[0]), []).extend(cut.mismatches)

    usual = usual_llrs(pieces.examples, {name: one.llrs for name, one in aligned.items()})
    timed: dict[str, list[Timed]] = defaultdict(list)
    pauses = pause_phones(model)
    for piece in pieces.examples:
        if piece.id not in aligned:
            job.skipped.add(piece.id, too_short_reason(piece))
            continue
        (timeline, fit, llrs), whole = aligned[piece.id], wholes[whole_id(piece)]
        timeline = timeline._replace(confidences=llrs.confidences(usual[piece.speaker]))
        start = piece.features.utterance.start
        timed[whole.id].append(
            Timed(whole, whole.id == piece.id, start, start + piece.features.seconds, timeline, pauses, fit)
        )
    return [
        one
        for whole in dataset.examples
        if whole.id in timed
        for one in _assembled(whole, timed[whole.id], sorted(mismatches.get(whole.id, ())), model.settings.silence)
    ]


def _to_align_again(model: Model, dataset: Dataset, cuts: Mapping[str, Cut], job: Job) -> Dataset:
    """Return the newly cut pieces.

    Where they are much of a speaker's speech, fMLLR had been estimated on wrong alignments, so it is estimated again.
    """
    new = {piece.id for cut in cuts.values() for piece in cut.pieces}
    excess: dict[str, float] = defaultdict(float)
    for one in dataset.examples:
        excess[one.speaker] += one.features.frame_count * ((one.id in new) - _MISLEADING_SHARE)
    misled = dataset.only(one for one in dataset.examples if excess[one.speaker] > 0)
    if misled.examples and model.settings.speaker_adaptive:
        misled = estimate_fmllr(model, misled, job.workers)
    others = (one for one in dataset.examples if excess[one.speaker] <= 0)
    return dataset.only(one for one in (*misled.examples, *others) if one.id in new)


def _assembled(whole: Example, pieces: list[Timed], mismatches: Sequence[Mismatch], silence: str) -> list[Timed]:
    """Rejoin the pieces of a short utterance. In a long one, attach each mismatch to the piece that it follows."""

    def joined(parts: Sequence[Timed], attached: Sequence[Mismatch], start: float, end: float) -> Timed:
        marks = [one for one in attached if not one.unspoken]
        start, end = min([start, *(one.start for one in marks)]), max([end, *(one.end for one in marks)])
        timeline = Timeline.joined([part.timeline for part in parts], marks, start, end, silence)
        weighted = [(part.fit, part.end - part.start) for part in parts if not math.isnan(part.fit)]
        fit = fmean(*zip(*weighted, strict=True)) if weighted else math.nan
        return replace(parts[0], start=start, end=end, timeline=timeline, fit=fit, mismatches=tuple(attached))

    if pieces[0].is_whole:
        return pieces
    if whole.features.seconds <= LONG_SECONDS:
        start = whole.features.utterance.start
        return [replace(joined(pieces, mismatches, start, start + whole.features.seconds), is_whole=True)]
    starts, by_piece = [piece.start for piece in pieces[1:]], defaultdict(list)
    for one in mismatches:
        by_piece[bisect_left(starts, one.start)].append(one)
    return [joined([one], by_piece[n], one.start, one.end) if n in by_piece else one for n, one in enumerate(pieces)]


def _timelines(shared: tuple[Placer, Mixtures, bool, bool], batch: list[Example]) -> dict[str, _Aligned]:
    """Align a batch, and return the timeline, fit and LLRs of each example that has a path, by id."""
    placer, rivals, refine, with_states = shared
    if not (forced := force_align(placer.forced, batch)):
        return {}
    model, (examples, scored, alignments) = placer.forced.model, zip(*forced, strict=True)
    fits = fits_of(model, rivals, alignments, scored)
    if refine:
        inner = zip(examples, refined(model, [one.features.frames() for one in examples], alignments), strict=True)
        times = [np.concatenate([[0.0], edges, [example.features.seconds]]) for example, edges in inner]
    else:
        times = [alignment.boundaries * np.float64(model.front_end.frame_step) for alignment in alignments]
    words, llrs = list(map(Timeline.of, examples, alignments, times)), map(placer.llrs, alignments, scored)
    if with_states:
        words = [one.with_states(path, model.front_end.frame_step) for one, path in zip(words, alignments, strict=True)]
    return dict(zip((example.id for example in examples), map(_Aligned, words, fits, llrs), strict=True))
