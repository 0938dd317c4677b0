"""From transcribed recordings to timed words and phones: what `align` does."""

from collections.abc import Sequence

import numpy as np

from asrport.corpus.utterance import Utterance
from asrport.errors import InputError, Skipped
from asrport.lm.network import word_sequence
from asrport.model.acoustic import Model
from asrport.model.mixtures import Mixtures
from asrport.phonetics.lexicon import Lexicon
from asrport.recognition.decoding import adapted
from asrport.recognition.doubts import fits_of, rivals_of
from asrport.recognition.long_recordings import cut_long, whole_id
from asrport.recognition.refinement import can_refine, refined
from asrport.recognition.speaker_models import SpeakerModels
from asrport.search.dataset import Example, Material, prepare, too_short
from asrport.search.graph import GraphBuilder
from asrport.search.timing import Timed, Timeline, pause_phones
from asrport.workers.threads import Workers

_BATCH_FRAMES = 12_000


def align_corpus(
    model: Model,
    lexicon: Lexicon,
    utterances: Sequence[Utterance],
    refine: bool,
    workers: Workers,
    skipped: Skipped,
    speakers: SpeakerModels | None = None,
) -> list[Timed]:
    """The alignment of each utterance that has one, in order, and of a long one in pieces.

    Boundaries are where frames start, as in HTK, unless they are to be refined and the model allows that.
    """
    material = prepare(model.front_end, utterances, lexicon, workers, skipped, most_unknown=1)
    wholes = {utterance.id: utterance for utterance in utterances}

    def align(own: Model, examples: Sequence[Example]) -> list[Timed]:
        return _align_material(own, material.only(examples), wholes, refine, workers, skipped)

    examples = material.examples
    aligned = speakers.run(align, examples, lambda one: one.speaker) if speakers else align(model, examples)
    if not aligned:
        raise InputError("no utterance can be aligned with its transcript", "run `asrport check` on the corpus")
    place = {name: number for number, name in enumerate(wholes)}
    return sorted(aligned, key=lambda one: place[one.utterance.id])


def _align_material(
    model: Model, material: Material, wholes: dict[str, Utterance], refine: bool, workers: Workers, skipped: Skipped
) -> list[Timed]:
    material = adapted(model, cut_long(model, material, workers, skipped), workers)
    shared, pauses = (
        (material.builder(model), rivals_of(model), refine and can_refine(model.front_end)),
        pause_phones(model),
    )
    work, aligned = material.batches(_BATCH_FRAMES), []
    for batch, found in zip(work, workers.map(_align_batch, shared, work, "aligning"), strict=True):
        for example in batch:
            if example.id in found:
                whole, start = wholes[whole_id(example)], example.speech.utterance.start
                words, fit = found[example.id]
                aligned.append(
                    Timed(whole, whole.id == example.id, start, start + example.speech.seconds, words, pauses, fit)
                )
            else:
                skipped.add(example.id, too_short(example))
    return aligned


def _align_batch(
    shared: tuple[GraphBuilder, Mixtures, bool], batch: list[Example]
) -> dict[str, tuple[Timeline, float]]:
    """The words and the fit of each example that has a path."""
    builder, rivals, refine = shared
    model = builder.model
    examples, cepstra, scored, alignments = [], [], [], []
    for example in batch:
        own = example.speech.frames()
        frames = example.adapt(model.project(own))
        if alignment := builder.build(word_sequence(example.words)).align(frames):
            examples.append(example)
            cepstra.append(own)
            scored.append(frames)
            alignments.append(alignment)
    fits = fits_of(model, rivals, alignments, scored)
    if refine and examples:
        inner = zip(examples, refined(model, cepstra, alignments), strict=True)
        times = [np.concatenate([[0.0], own, [example.speech.seconds]]) for example, own in inner]
    else:
        times = [alignment.boundaries * np.float64(model.front_end.frame_step) for alignment in alignments]
    words = map(Timeline.of, examples, alignments, times)
    return {example.id: (own, fit) for example, own, fit in zip(examples, words, fits, strict=True)}
