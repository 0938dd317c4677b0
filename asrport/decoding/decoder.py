"""Decoding a corpus, adapting to each speaker first where the model was trained for that."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from asrport.adaptation.fmllr import estimate_fmllr_without_words, with_fmllr
from asrport.arrays import Doubles, Floats
from asrport.corpus.features import Features
from asrport.dataset.examples import Dataset, Example, entries_for, speaker_samples
from asrport.dataset.forced import align_all
from asrport.dataset.timeline import Timeline
from asrport.decoding.confidence import word_confidences
from asrport.decoding.long_utterances import cut_at_pauses, joined_hypotheses
from asrport.decoding.nbest_rescoring import CANDIDATES, SecondOpinion
from asrport.model.acoustic import Model
from asrport.phonetics.transcripts import Token
from asrport.search.graph import Graph, Hypothesis, Pruning
from asrport.search.task import Task
from asrport.search.timing import TimedWord
from asrport.workers.job import Job
from asrport.workers.threads import Workers

ROUGH = Pruning(14.0, 6.0, 500)
_ROUNDS = ((0, 5000), (3000, 10_000), (8000, 20_000))
_BATCH_FRAMES = 3000


class Recognised(NamedTuple):
    """`example` carries the speaker's transform and the best words. With no path at all there is no hypothesis."""

    example: Example
    hypotheses: list[Hypothesis]

    @staticmethod
    def of(example: Example, hypotheses: list[Hypothesis]) -> "Recognised":
        tokens = tuple(Token(word, word) for best in hypotheses[:1] for word in best.words)
        return Recognised(replace(example, tokens=tokens), hypotheses)


@dataclass(frozen=True, eq=False)
class Decoder:
    """A model and a task, with their graph. Threads may share it.

    With a `transform`, that is every speaker's, and none is sought.
    """

    model: Model
    task: Task
    graph: Graph
    transform: Floats | None = None
    opinion: SecondOpinion | None = None

    @staticmethod
    def of(model: Model, task: Task, opinion: SecondOpinion | None = None) -> "Decoder":
        return Decoder(model, task, task.graph(model), opinion=opinion)

    def recognise(
        self, features: Sequence[Features], workers: Workers, pruning: Pruning, most: int = 1
    ) -> Iterator[Recognised]:
        """The `most` best sentences of each utterance, in order."""
        cut = [self.pieces(one) for one in features]
        dataset = Dataset(tuple(Example(one) for own in cut for one in own), {})
        found = self._search(dataset, pruning, most, workers)
        return (_joined(whole, list(islice(found, len(own))), most) for whole, own in zip(features, cut, strict=True))

    def pieces(self, features: Features) -> list[Features]:
        """Under an n-gram, a long utterance is searched in pieces."""
        return cut_at_pauses(self.model, features) if self.task.ngram else [features]

    def widened(self, pruning: Pruning) -> Pruning:
        return self.task.widened(pruning)

    def timed(self, found: Sequence[Recognised], step: float, job: Job) -> list[list[TimedWord]]:
        """The words of each best sentence, found by aligning it, with frames `step` seconds apart."""
        spoken = Dataset(tuple(example for example, _ in found if example.tokens), self.task.entries)
        timelines = {
            example.id: Timeline.of(example, path, path.boundaries * np.float64(step))
            for example, path in align_all(self.graph.builder, spoken, job)
        }
        spans = (timelines[example.id].words() if example.id in timelines else [] for example, _ in found)
        return [[span for span in own if span.text] for own in spans]

    def confidences(self, hypotheses: Sequence[Hypothesis]) -> Doubles:
        """Of the best sentence's words."""
        return word_confidences(hypotheses, self.graph.builder.model.settings.lm_weight)

    def _search(self, dataset: Dataset, pruning: Pruning, most: int, workers: Workers) -> Iterator[Recognised]:
        return _decode(self.graph, self._adapted(dataset, workers), pruning, most, workers, self.opinion)

    def _adapted(self, dataset: Dataset, workers: Workers) -> Dataset:
        """Rough passes give the words to adapt on."""
        if self.transform is not None:
            return dataset.only(replace(one, transform=self.transform) for one in dataset.examples)
        if self.model.settings.speaker_adaptive and dataset.examples:
            dataset = estimate_fmllr_without_words(self.model, dataset, workers)
            for least, most_frames in _ROUNDS:
                dataset = _adapt_to_guesses(self.graph, self.task, dataset, least, most_frames, workers)
        return dataset


def _joined(whole: Features, pieces: list[Recognised], most: int) -> Recognised:
    if pieces[0].example.features is whole:
        return pieces[0]
    first, tokens = pieces[0].example, tuple(token for piece in pieces for token in piece.example.tokens)
    example = replace(first, features=replace(whole, mean=first.features.mean), tokens=tokens)
    return Recognised(example, joined_hypotheses([piece.hypotheses for piece in pieces], most))


def _adapt_to_guesses(graph: Graph, task: Task, dataset: Dataset, least: int, most: int, workers: Workers) -> Dataset:
    """New transforms for the speakers who have at least so many frames, from a rough pass over at most so many."""
    samples = (own for own in speaker_samples(dataset, most) if sum(one.features.frame_count for one in own) >= least)
    sample = dataset.only(example for own in samples for example in own)
    if not sample.examples:
        return dataset
    rough = task.widened(ROUGH) if task.spelling else ROUGH
    heard = tuple(found.example for found in _decode(graph, sample, rough, 1, workers))
    sample = with_fmllr(graph.builder.model, Dataset(heard, entries_for(heard, task.entries)), workers)
    transforms = {one.speaker: one.transform for one in (*dataset.examples, *sample.examples)}
    return dataset.only(replace(one, transform=transforms[one.speaker]) for one in dataset.examples)


def _decode(
    graph: Graph, dataset: Dataset, pruning: Pruning, most: int, workers: Workers, opinion: SecondOpinion | None = None
) -> Iterator[Recognised]:
    work, shared = dataset.batches(_BATCH_FRAMES), (graph, pruning, most, opinion)
    for batch, results in zip(work, workers.map(_decode_batch, shared, work, "decoding"), strict=True):
        for example, hypotheses in zip(batch, results, strict=True):
            yield Recognised.of(example, hypotheses)


def _decode_batch(
    shared: tuple[Graph, Pruning, int, SecondOpinion | None], examples: list[Example]
) -> list[list[Hypothesis]]:
    graph, pruning, wanted, opinion = shared
    results, most = [], max(wanted, CANDIDATES) if opinion else wanted
    for example in examples:
        frames = example.frames(graph.builder.model)
        found = graph.decode(frames, pruning, most)
        for wider in (1.5, 4.0) if graph.ngram is None or not found else ():  # an n-gram may stop after any word
            if not (found and found[0].complete):
                found = graph.decode(
                    frames, Pruning(wider * pruning.beam, wider * pruning.word_beam, pruning.max_active), most
                )
        results.append(opinion.ranked(example.features, found)[:wanted] if opinion else found)
    return results
