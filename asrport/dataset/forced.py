"""Forced alignment of examples with their transcripts, by Viterbi or forward-backward.

A whole batch is one call of the native kernel. Threads that came back for each example would queue for the GIL.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from asrport._native import search
from asrport.arrays import Floats
from asrport.dataset.examples import Dataset, Example, frames_to_score, too_short_reason
from asrport.dataset.transcript import FREE, Labelling
from asrport.model.hmm.mixtures import Packed, Shares
from asrport.search.alignment import Alignment
from asrport.search.graph import ALIGNMENT_ACTIVE, ALIGNMENT_BEAM, GraphBuilder, Posteriors, graph_errors
from asrport.workers.job import Job

BATCH_FRAMES = 12_000


class Forced(NamedTuple):
    """An example with its forced alignment, and the frames that the GMMs scored."""

    example: Example
    frames: Floats
    alignment: Alignment


def force_align(builder: GraphBuilder, examples: Iterable[Example], beam: float = ALIGNMENT_BEAM) -> list[Forced]:
    """Return the Viterbi alignment of each example, in order, leaving out those that have no path."""
    if not (batch := list(examples)):
        return []
    frames = frames_to_score(builder.model, batch)
    builder, transcripts = _transcripts(builder, _spoken(batch))
    with graph_errors():
        paths = transcripts.viterbi(builder.packed, frames, beam, ALIGNMENT_ACTIVE)
    results = zip(batch, _apart(frames, batch), paths, strict=True)
    return [Forced(one, part, _by_word(builder.alignment(path), one.labelling)) for one, part, path in results if path]


def forced_posteriors(
    builder: GraphBuilder, batch: Sequence[Example], beam: float
) -> tuple[list[Example], list[Floats], Posteriors]:
    """Run forward-backward, and return the examples that have a path, their frames, and their posteriors.

    The posteriors number the frames of those examples consecutively.
    """
    frames = frames_to_score(builder.model, batch)
    builder, transcripts = _transcripts(builder, _spoken(batch))
    with graph_errors():
        scores, frame, state, weight, counts = transcripts.forward_backward(
            builder.packed, frames, beam, ALIGNMENT_ACTIVE
        )
    kept, apart = [at for at, score in enumerate(scores) if score is not None], _apart(frames, batch)
    posteriors = Posteriors(sum(filter(None, scores)), Shares(frame, state, weight), counts)
    return [batch[at] for at in kept], [apart[at] for at in kept], posteriors


def align_words(
    builder: GraphBuilder, words: Sequence[str], labelling: Labelling | None, frames: Floats, packed: Packed
) -> Alignment | None:
    """Return the Viterbi alignment of one utterance's frames under the `packed` GMMs, or None if it has no path."""
    builder, transcripts = _transcripts(builder, [_Spoken(words, len(frames), labelling)])
    with graph_errors():
        [path] = transcripts.viterbi(packed, frames, ALIGNMENT_BEAM, ALIGNMENT_ACTIVE)
    return _by_word(builder.alignment(path), labelling) if path else None


def _by_word(alignment: Alignment, labelling: Labelling | None) -> Alignment:
    return replace(alignment, spoken=labelling.by_word(alignment.spoken)) if labelling else alignment


class _Spoken(NamedTuple):
    words: Sequence[str]
    frame_count: int
    labelling: Labelling | None


def _spoken(batch: Sequence[Example]) -> list[_Spoken]:
    return [_Spoken(example.words, example.features.frame_count, example.labelling) for example in batch]


def _transcripts(builder: GraphBuilder, batch: Sequence[_Spoken]) -> tuple[GraphBuilder, search.Transcripts]:
    words = [word for one in batch for word in one.words]
    starts = [start for one in batch for start in (one.labelling.starts if one.labelling else [FREE] * len(one.words))]
    builder = builder.with_words(words)
    return builder, search.Transcripts(
        builder.native,
        np.array([*map(builder.word_index.__getitem__, words)], np.int32),
        np.array(starts, np.int32),
        np.array([len(one.words) for one in batch], np.int32),
        np.array([one.frame_count for one in batch], np.int32),
        np.array([one.labelling is not None for one in batch], np.int32),
        builder.model.settings.word_penalty,
        *builder.silences,
    )


def _apart(frames: Floats, batch: Sequence[Example]) -> list[Floats]:
    """Split a batch's concatenated frames by example."""
    ends = accumulate((example.features.frame_count for example in batch), initial=0)
    return [frames[start:end] for start, end in pairwise(ends)]


def align_all(builder: GraphBuilder, dataset: Dataset, job: Job) -> Iterator[tuple[Example, Alignment]]:
    """Yield each example with its alignment, in order, using its own fMLLR transform. Skip those with no path."""
    work = dataset.batches(BATCH_FRAMES)
    for batch, paths in zip(work, job.workers.map(_paths, builder, work, "aligning"), strict=True):
        for example in batch:
            if example.id in paths:
                yield example, paths[example.id]
            else:
                job.skipped.add(example.id, too_short_reason(example))


def _paths(builder: GraphBuilder, batch: list[Example]) -> dict[str, Alignment]:
    return {one.example.id: one.alignment for one in force_align(builder, batch)}
