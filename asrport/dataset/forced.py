"""Forced alignment of examples with their transcripts, by Viterbi or forward-backward.

A whole batch is one call of the native kernel. Threads that came back for each example would queue for the GIL.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from asrport._native import search
from asrport.arrays import Floats
from asrport.dataset.examples import Dataset, Example, frames_to_score, too_short_reason
from asrport.model.hmm.mixtures import Shares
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
    builder, transcripts = _transcripts(builder, batch)
    with graph_errors():
        paths = transcripts.viterbi(builder.packed, frames, beam, ALIGNMENT_ACTIVE)
    results = zip(batch, _apart(frames, batch), paths, strict=True)
    return [Forced(example, part, builder.alignment(path)) for example, part, path in results if path]


def forced_posteriors(
    builder: GraphBuilder, batch: Sequence[Example], beam: float
) -> tuple[list[Example], list[Floats], Posteriors]:
    """Run forward-backward, and return the examples that have a path, their frames, and their posteriors.

    The posteriors number the frames of those examples consecutively.
    """
    frames = frames_to_score(builder.model, batch)
    builder, transcripts = _transcripts(builder, batch)
    with graph_errors():
        scores, frame, state, weight, counts = transcripts.forward_backward(
            builder.packed, frames, beam, ALIGNMENT_ACTIVE
        )
    kept, apart = [at for at, score in enumerate(scores) if score is not None], _apart(frames, batch)
    posteriors = Posteriors(sum(filter(None, scores)), Shares(frame, state, weight), counts)
    return [batch[at] for at in kept], [apart[at] for at in kept], posteriors


def _transcripts(builder: GraphBuilder, batch: Sequence[Example]) -> tuple[GraphBuilder, search.Transcripts]:
    words = [word for example in batch for word in example.words]
    builder = builder.with_words(words)
    return builder, search.Transcripts(
        builder.native,
        np.array([*map(builder.word_index.__getitem__, words)], np.int32),
        np.array([len(example.tokens) for example in batch], np.int32),
        np.array([example.features.frame_count for example in batch], np.int32),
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
