"""Decoding a corpus, adapting to each speaker first where the model was trained for that."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from asrport.adaptation.constrained import adapt_blindly, adapted, speaker_samples
from asrport.corpus.features import Features
from asrport.model.acoustic import Model
from asrport.phonetics.transcripts import Token
from asrport.recognition.pauses import cut_at_pauses, joined_hypotheses
from asrport.search.dataset import Dataset, Example, entries_for
from asrport.search.graph import Graph, Hypothesis, Pruning
from asrport.search.task import Task
from asrport.workers.threads import Workers

ROUGH = Pruning(14.0, 6.0, 500)
_ROUNDS = ((0, 5000), (3000, 10_000), (8000, 20_000))
_BATCH_FRAMES = 3000


class Recognised(NamedTuple):
    """`example` carries the speaker's transform and the best words. With no path at all there is no hypothesis."""

    example: Example
    hypotheses: list[Hypothesis]


def recognise(
    model: Model, task: Task, features: Sequence[Features], workers: Workers, pruning: Pruning, most: int = 1
) -> Iterator[Recognised]:
    """The `most` best sentences of each utterance, in order. Under an n-gram, a long one is searched in pieces."""
    cut = [cut_at_pauses(model, one) if task.ngram else [one] for one in features]
    found = _recognise_short(model, task, [piece for pieces in cut for piece in pieces], workers, pruning, most)
    return (_joined(whole, list(islice(found, len(own))), most) for whole, own in zip(features, cut, strict=True))


def _joined(whole: Features, pieces: list[Recognised], most: int) -> Recognised:
    if pieces[0].example.features is whole:
        return pieces[0]
    first, tokens = pieces[0].example, tuple(token for piece in pieces for token in piece.example.tokens)
    example = replace(first, features=replace(whole, mean=first.features.mean), tokens=tokens)
    return Recognised(example, joined_hypotheses([piece.hypotheses for piece in pieces], most))


def _recognise_short(
    model: Model, task: Task, features: Sequence[Features], workers: Workers, pruning: Pruning, most: int
) -> Iterator[Recognised]:
    """Rough passes give the words to adapt on."""
    graph = task.graph(model)
    dataset = Dataset(tuple(Example(one) for one in features), {})
    if model.settings.speaker_adaptive and features:
        dataset = adapt_blindly(model, dataset, workers)
        for least, most_frames in _ROUNDS:
            dataset = _adapt_to_guesses(graph, task, dataset, least, most_frames, workers)
    return _decode(graph, dataset, pruning, most, workers)


def _adapt_to_guesses(graph: Graph, task: Task, dataset: Dataset, least: int, most: int, workers: Workers) -> Dataset:
    """New transforms for the speakers who have at least so many frames, from a rough pass over at most so many."""
    samples = (own for own in speaker_samples(dataset, most) if sum(one.features.frame_count for one in own) >= least)
    sample = dataset.only(example for own in samples for example in own)
    if not sample.examples:
        return dataset
    heard = tuple(found.example for found in _decode(graph, sample, ROUGH, 1, workers))
    sample = adapted(graph.builder.model, Dataset(heard, entries_for(heard, task.entries)), workers)
    transforms = {one.speaker: one.transform for one in (*dataset.examples, *sample.examples)}
    return dataset.only(replace(one, transform=transforms[one.speaker]) for one in dataset.examples)


def _decode(graph: Graph, dataset: Dataset, pruning: Pruning, most: int, workers: Workers) -> Iterator[Recognised]:
    work = dataset.batches(_BATCH_FRAMES)
    for batch, results in zip(work, workers.map(_decode_batch, (graph, pruning, most), work, "decoding"), strict=True):
        for example, hypotheses in zip(batch, results, strict=True):
            tokens = tuple(Token(word, word) for best in hypotheses[:1] for word in best.words)
            yield Recognised(replace(example, tokens=tokens), hypotheses)


def _decode_batch(shared: tuple[Graph, Pruning, int], examples: list[Example]) -> list[list[Hypothesis]]:
    graph, pruning, most = shared
    results = []
    for example in examples:
        frames = example.frames(graph.builder.model)
        found = graph.decode(frames, pruning, most)
        for wider in (1.5, 4.0) if graph.ngram is None or not found else ():  # an n-gram may stop after any word
            if not (found and found[0].complete):
                found = graph.decode(
                    frames, Pruning(wider * pruning.beam, wider * pruning.word_beam, pruning.max_active), most
                )
        results.append(found)
    return results
