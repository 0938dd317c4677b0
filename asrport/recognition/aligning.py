"""From transcribed recordings to timed words and phones: what `align` does."""

from collections.abc import Iterator, Sequence

import numpy as np

from asrport.adaptation.constrained import adapted
from asrport.corpus.utterance import Utterance
from asrport.errors import InputError
from asrport.model.acoustic import Model
from asrport.model.mixtures import Mixtures
from asrport.phonetics.lexicon import Lexicon
from asrport.recognition.doubts import fits_of, rivals_of
from asrport.recognition.long_recordings import cut_long, whole_id
from asrport.recognition.refinement import can_refine, refined
from asrport.recognition.speaker_models import SpeakerModels
from asrport.search.alignment import Alignment
from asrport.search.dataset import Dataset, Example, prepare, too_short
from asrport.search.forced import force_align
from asrport.search.graph import GraphBuilder
from asrport.search.timing import Timed, Timeline, pause_phones
from asrport.workers.job import Job

_BATCH_FRAMES = 12_000


def align_corpus(
    model: Model,
    lexicon: Lexicon,
    utterances: Sequence[Utterance],
    refine: bool,
    job: Job,
    speakers: SpeakerModels | None = None,
) -> list[Timed]:
    """The alignment of each utterance that has one, in order, and of a long one in pieces.

    Boundaries are where frames start, as in HTK, unless they are to be refined and the model allows that.
    """
    dataset = prepare(model.front_end, utterances, lexicon, job, most_unknown=1)
    wholes = {utterance.id: utterance for utterance in utterances}

    def align(own: Model, examples: Sequence[Example]) -> list[Timed]:
        return _align_dataset(own, dataset.only(examples), wholes, refine, job)

    examples = dataset.examples
    aligned = speakers.run(align, examples, lambda one: one.speaker) if speakers else align(model, examples)
    if not aligned:
        raise InputError("no utterance can be aligned with its transcript", "run `asrport check` on the corpus")
    place = {name: number for number, name in enumerate(wholes)}
    return sorted(aligned, key=lambda one: place[one.utterance.id])


def _align_dataset(model: Model, dataset: Dataset, wholes: dict[str, Utterance], refine: bool, job: Job) -> list[Timed]:
    dataset = adapted(model, cut_long(model, dataset, job), job.workers)
    shared, pauses = (
        (dataset.builder(model), rivals_of(model), refine and can_refine(model.front_end)),
        pause_phones(model),
    )
    work, aligned = dataset.batches(_BATCH_FRAMES), []
    for batch, found in zip(work, job.workers.map(_timelines, shared, work, "aligning"), strict=True):
        for example in batch:
            if example.id in found:
                whole, start = wholes[whole_id(example)], example.features.utterance.start
                words, fit = found[example.id]
                aligned.append(
                    Timed(whole, whole.id == example.id, start, start + example.features.seconds, words, pauses, fit)
                )
            else:
                job.skipped.add(example.id, too_short(example))
    return aligned


def _timelines(shared: tuple[GraphBuilder, Mixtures, bool], batch: list[Example]) -> dict[str, tuple[Timeline, float]]:
    """The words and the fit of each example that has a path."""
    builder, rivals, refine = shared
    if not (found := force_align(builder, batch)):
        return {}
    model, (examples, scored, alignments) = builder.model, zip(*found, strict=True)
    fits = fits_of(model, rivals, alignments, scored)
    if refine:
        inner = zip(examples, refined(model, [one.features.frames() for one in examples], alignments), strict=True)
        times = [np.concatenate([[0.0], own, [example.features.seconds]]) for example, own in inner]
    else:
        times = [alignment.boundaries * np.float64(model.front_end.frame_step) for alignment in alignments]
    words = map(Timeline.of, examples, alignments, times)
    return {example.id: (own, fit) for example, own, fit in zip(examples, words, fits, strict=True)}


def align_all(builder: GraphBuilder, dataset: Dataset, job: Job) -> Iterator[tuple[Example, Alignment]]:
    """The path of each example that has one, in order, with the transforms that the examples carry."""
    work = dataset.batches(_BATCH_FRAMES)
    for batch, found in zip(work, job.workers.map(_paths, builder, work, "aligning"), strict=True):
        for example in batch:
            if example.id in found:
                yield example, found[example.id]
            else:
                job.skipped.add(example.id, too_short(example))


def _paths(builder: GraphBuilder, batch: list[Example]) -> dict[str, Alignment]:
    return {one.example.id: one.alignment for one in force_align(builder, batch)}
