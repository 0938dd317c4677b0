"""The GMM-HMM decoder, with unsupervised fMLLR for each speaker first if the model is speaker-adaptive."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np

from asrport.adaptation.fmllr import estimate_fmllr_without_words, with_fmllr
from asrport.adaptation.shifts import phone_states, shifted
from asrport.arrays import Doubles, Floats
from asrport.corpus.features import Features
from asrport.dataset.examples import Dataset, Example, entries_for, speaker_samples
from asrport.dataset.forced import align_all
from asrport.dataset.timeline import Timeline
from asrport.decoding.confidence import word_confidences
from asrport.decoding.long_utterances import cut_at_pauses, joined_hypotheses
from asrport.decoding.nbest_rescoring import CANDIDATES, NbestRescorer
from asrport.model.acoustic import Model
from asrport.phonetics.transcripts import Token
from asrport.search.graph import Graph, Hypothesis, LatticeSettings, Pruning
from asrport.search.lattice import Lattice, concatenated
from asrport.search.spotting import Spotter
from asrport.search.task import Task
from asrport.search.timing import TimedWord
from asrport.training.accumulation import accumulate, model_statistics
from asrport.workers.job import Job
from asrport.workers.threads import Workers

ROUGH_PRUNING = Pruning(14.0, 6.0, 500)
_FMLLR_ROUNDS = ((0, 5000), (3000, 10_000), (8000, 20_000))  # (least, most) frames of a speaker
_BATCH_FRAMES = 3000
_SHIFT_PRIORS = (150, 1e9)  # in frames, for the means and for the variances, which are best left alone


class Recognised(NamedTuple):
    """An utterance's N-best list, which is empty if no path survived.

    `example` carries the speaker's fMLLR transform and the 1-best words.
    """

    example: Example
    hypotheses: list[Hypothesis]

    @staticmethod
    def of(example: Example, hypotheses: list[Hypothesis]) -> "Recognised":
        """Return the list with the example, whose tokens become the 1-best words."""
        tokens = tuple(Token(word, word) for best in hypotheses[:1] for word in best.words)
        return Recognised(replace(example, tokens=tokens), hypotheses)


@dataclass(frozen=True, eq=False)
class Decoder:
    """A model and a task, with their graph. Threads may share it.

    A `transform` is used for every speaker, in place of estimating fMLLR. A `rescorer` reranks each N-best list.
    With a `lattice_beam`, in the unit of `Pruning`, hypotheses come with their lattice. With a `spotter`, an utterance
    that is no sentence of the task gets no words.
    """

    model: Model
    task: Task
    graph: Graph
    transform: Floats | None = None
    rescorer: NbestRescorer | None = None
    lattice_beam: float = 0.0
    spotter: Spotter | None = None

    @staticmethod
    def of(model: Model, task: Task, rescorer: NbestRescorer | None = None) -> "Decoder":
        """Build the task's graph, and return its decoder."""
        return Decoder(model, task, task.graph(model), rescorer=rescorer)

    @property
    def lattice_settings(self) -> LatticeSettings | None:
        """What the search needs to make lattices, if they are wanted."""
        return LatticeSettings(self.lattice_beam, self.model.front_end.frame_step) if self.lattice_beam else None

    def recognise(
        self, features: Sequence[Features], workers: Workers, pruning: Pruning, nbest: int = 1
    ) -> Iterator[Recognised]:
        """Yield the N-best list of each utterance, in order."""
        cuts = [self.pieces(whole) for whole in features]
        dataset = Dataset(tuple(Example(piece) for cut in cuts for piece in cut), {})
        lists = map(self._unless_rejected, self._search(dataset, pruning, nbest, workers))
        return (_joined(whole, list(islice(lists, len(cut))), nbest) for whole, cut in zip(features, cuts, strict=True))

    def pieces(self, features: Features) -> list[Features]:
        """Return the pieces in which an utterance is searched. Only a long one under an n-gram is cut."""
        return cut_at_pauses(self.model, features) if self.task.ngram else [features]

    def widened(self, pruning: Pruning) -> Pruning:
        """Return the pruning adjusted to the task."""
        return self.task.widened(pruning)

    def timed(self, found: Sequence[Recognised], step: float, job: Job) -> list[list[TimedWord]]:
        """Return the timed words of each 1-best, by forced alignment, with frames `step` seconds apart."""
        spoken = Dataset(tuple(example for example, _ in found if example.tokens), self.task.entries)
        timelines = {
            example.id: Timeline.of(example, path, path.boundaries * np.float64(step))
            for example, path in align_all(self.graph.builder, spoken, job)
        }
        spans = (timelines[example.id].words() if example.id in timelines else [] for example, _ in found)
        return [[span for span in words if span.text] for words in spans]

    def confidences(self, hypotheses: Sequence[Hypothesis]) -> Doubles:
        """Return the confidence of each word of the 1-best."""
        return word_confidences(hypotheses, self.graph.builder.settings.lm_weight)

    def _unless_rejected(self, found: Recognised) -> Recognised:
        if self.spotter is None or self.spotter.accepts(found.example.frames(self.model)):
            return found
        return Recognised.of(found.example, [Hypothesis((), 0.0)])

    def _search(self, dataset: Dataset, pruning: Pruning, most: int, workers: Workers) -> Iterator[Recognised]:
        dataset, samples = self._adapted(dataset, workers)
        search = partial(_decode, pruning=pruning, nbest=most, workers=workers, rescorer=self.rescorer)
        search = partial(search, lattice=self.lattice_settings)
        if not samples:
            return search(self.graph, dataset)
        results: dict[str, Recognised] = {}
        for speaker in (None, *samples):
            graph = self.graph if speaker is None else _shifted(self.graph, samples[speaker], workers)
            group = dataset.only(
                one for one in dataset.examples if (one.speaker if one.speaker in samples else None) == speaker
            )
            results |= {result.example.id: result for result in search(graph, group)}
        return (results[example.id] for example in dataset.examples)

    def _adapted(self, dataset: Dataset, workers: Workers) -> tuple[Dataset, dict[str, Dataset]]:
        """Return the dataset with each speaker's fMLLR transform. Rough passes give the words to adapt on.

        For `speaker_shifts`, also return the last rough pass of each speaker who has speech enough for a second one.
        """
        samples: dict[str, Dataset] = {}
        if self.transform is not None:
            return dataset.only(replace(one, transform=self.transform) for one in dataset.examples), samples
        if self.model.settings.speaker_adaptive and dataset.examples:
            dataset = estimate_fmllr_without_words(self.model, dataset, workers)
            for min_frames, max_frames in _FMLLR_ROUNDS:
                dataset, sample = _fmllr_round(self.graph, self.task, dataset, min_frames, max_frames, workers)
                for speaker, run in groupby(sample.examples, lambda example: example.speaker):
                    if min_frames and self.model.settings.speaker_shifts and self.task.spelling:
                        samples[speaker] = sample.only(run)
        return dataset, samples


def _shifted(graph: Graph, sample: Dataset, workers: Workers) -> Graph:
    """Return the graph with each state of each phone shifted towards a speaker's recognised speech."""
    model = graph.builder.model
    moments = accumulate(model_statistics, model, sample, workers).densities
    return graph.with_mixtures(shifted(model.mixtures, moments, phone_states(model), *_SHIFT_PRIORS))


def _joined(whole: Features, pieces: list[Recognised], nbest: int) -> Recognised:
    if pieces[0].example.features is whole:
        return pieces[0]
    first, tokens = pieces[0].example, tuple(token for piece in pieces for token in piece.example.tokens)
    example = replace(first, features=replace(whole, mean=first.features.mean), tokens=tokens)
    hypotheses, lattice = (
        joined_hypotheses([piece.hypotheses for piece in pieces], nbest),
        joined_lattice(whole, pieces),
    )
    return Recognised(example, [hypothesis._replace(lattice=lattice) for hypothesis in hypotheses])


def joined_lattice(whole: Features, pieces: Sequence[Recognised]) -> Lattice | None:
    """Return the lattice of an utterance from those of its pieces, or None if they have none."""
    lattices = [
        (example.features.utterance.start - whole.utterance.start, best.lattice)
        for example, hypotheses in pieces
        for best in hypotheses[:1]
        if best.lattice
    ]
    return concatenated(lattices) if lattices else None


def _fmllr_round(
    graph: Graph, task: Task, dataset: Dataset, least: int, most: int, workers: Workers
) -> tuple[Dataset, Dataset]:
    """Re-estimate fMLLR for the speakers with at least `least` frames, from a rough pass over at most `most`.

    Return the dataset with its new transforms, and the sample with the words of that pass.
    """
    samples = (own for own in speaker_samples(dataset, most) if sum(one.features.frame_count for one in own) >= least)
    sample = dataset.only(example for own in samples for example in own)
    if not sample.examples:
        return dataset, sample
    rough = task.widened(ROUGH_PRUNING) if task.spelling else ROUGH_PRUNING
    decoded = tuple(result.example for result in _decode(graph, sample, rough, 1, workers))
    sample = with_fmllr(graph.builder.model, Dataset(decoded, entries_for(decoded, task.entries)), workers)
    transforms = {one.speaker: one.transform for one in (*dataset.examples, *sample.examples)}
    return dataset.only(replace(one, transform=transforms[one.speaker]) for one in dataset.examples), sample


def _decode(
    graph: Graph,
    data: Dataset,
    pruning: Pruning,
    nbest: int,
    workers: Workers,
    rescorer: NbestRescorer | None = None,
    lattice: LatticeSettings | None = None,
) -> Iterator[Recognised]:
    batches, shared = data.batches(_BATCH_FRAMES), (graph, pruning, nbest, rescorer, lattice)
    for batch, results in zip(batches, workers.map(_decode_batch, shared, batches, "decoding"), strict=True):
        for example, hypotheses in zip(batch, results, strict=True):
            yield Recognised.of(example, hypotheses)


def _decode_batch(
    shared: tuple[Graph, Pruning, int, NbestRescorer | None, LatticeSettings | None], examples: list[Example]
) -> list[list[Hypothesis]]:
    graph, pruning, nbest, rescorer, lattice = shared
    results, depth = [], max(nbest, CANDIDATES) if rescorer else nbest
    for example in examples:
        frames = example.frames(graph.builder.model)
        ranked = graph.decode(frames, pruning, depth, lattice=lattice)
        for wider in (1.5, 4.0) if graph.ngram is None or not ranked else ():  # an n-gram may stop after any word
            if not (ranked and ranked[0].complete):
                widened = Pruning(wider * pruning.beam, wider * pruning.word_beam, pruning.max_active)
                ranked = graph.decode(frames, widened, depth, lattice=lattice)
        results.append(rescorer.ranked(example.features, ranked)[:nbest] if rescorer else ranked)
    return results
