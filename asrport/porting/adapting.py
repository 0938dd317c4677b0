"""Batch MLLR and MAP adaptation to a corpus: what `adapt-mllr` and `adapt-map` do."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

from asrport.adaptation import map as map_adaptation
from asrport.adaptation.estimation import MllrEstimator, MllrOptions
from asrport.adaptation.fmllr import with_fmllr
from asrport.adaptation.map import Priors
from asrport.adaptation.regression import RegressionTree
from asrport.adaptation.transform import Transform
from asrport.alignment.matching import without_mismatches
from asrport.corpus.features import extract
from asrport.corpus.utterance import Corpus
from asrport.dataset.examples import Dataset, Example, entries_for, prepare
from asrport.decoding.decoder import Decoder
from asrport.errors import InputError, log, some_of
from asrport.model.acoustic import Model
from asrport.phonetics.lexicon import Lexicon
from asrport.search.graph import Pruning
from asrport.search.task import Task
from asrport.training.accumulation import AlignmentMethod, accumulate, alignable, model_statistics
from asrport.workers.job import Job

MAP_ITERATIONS = 3
_BACKED_OFF = "too little speech for a %s estimate of the %s transform; backed off %s"


def with_transcripts(model: Model, lexicon: Lexicon, corpus: Corpus, job: Job) -> Dataset:
    """Return the dataset for supervised adaptation: the corpus's speech that can be aligned with its transcripts."""
    if not any(utterance.words for utterance in corpus.utterances):
        raise InputError("the corpus has no transcripts", "add them, or give --unsupervised")
    dataset = prepare(model.front_end, corpus.utterances, lexicon, job)
    return alignable(model, without_mismatches(model, dataset, job), job.skipped)


def with_recognised_words(model: Model, task: Task, pruning: Pruning, corpus: Corpus, job: Job) -> Dataset:
    """Return the dataset for unsupervised adaptation, with the decoder's hypotheses in place of transcripts."""
    examples = []
    for result in Decoder.of(model, task).recognise(
        extract(model.front_end, corpus.utterances, job), job.workers, pruning
    ):
        if result.example.tokens:
            examples.append(replace(result.example, transform=None))
        else:
            job.skipped.add(result.example.id, "no word was recognised in it")
    if not examples:
        raise InputError("nothing was recognised in any utterance", "see the warnings above, or run `asrport check`")
    return Dataset(tuple(examples), entries_for(examples, task.entries))


@dataclass(frozen=True)
class Adaptation:
    """A model and the speech to adapt it to. A speaker-adaptive model is adapted to frames after fMLLR."""

    model: Model
    dataset: Dataset
    job: Job

    def _estimator(self, classes: RegressionTree, variant: MllrOptions) -> MllrEstimator:
        return MllrEstimator(self.model, classes, variant, self.job)

    def transform(self, classes: RegressionTree, variant: MllrOptions) -> Transform:
        """Estimate one MLLR transform for all the speech."""
        estimator = self._estimator(classes, variant)
        transform = estimator.transform(self.dataset, normalise_speakers=True)
        for kind, outcome in estimator.backed_off.items():
            log.warning(_BACKED_OFF, variant.estimate, kind, f"to {outcome}")
        if estimator.leaf_shapes.total() > 1:
            counts = ", ".join(f"{count} {name}" for name, count in estimator.leaf_shapes.most_common())
            log.info("transforms that the classes had speech enough for: %s", counts)
        return transform

    def speaker_transforms(self, classes: RegressionTree, variant: MllrOptions) -> Iterator[tuple[str, Transform]]:
        """Yield each speaker and their transform, which for a speaker-adaptive model begins with fMLLR."""
        if self.model.settings.speaker_adaptive:
            variant = replace(variant, kinds=variant.kinds | {"constrained"})
        speakers: dict[str, list[Example]] = defaultdict(list)
        for example in self.dataset.examples:
            speakers[example.speaker].append(example)
        backed_off: dict[str, list[str]] = defaultdict(list)
        for speaker, examples in speakers.items():
            estimator = self._estimator(classes, variant)
            try:
                transform = estimator.transform(self.dataset.only(examples))
            except InputError:  # none of them has a path, and each has been named
                continue
            yield speaker, transform
            for kind, outcome in estimator.backed_off.items():
                backed_off[kind].append(f"for {speaker} to {outcome}")
        for kind, outcomes in backed_off.items():
            log.warning(_BACKED_OFF, variant.estimate, kind, some_of(outcomes, 4))

    def by_mllr(self, classes: RegressionTree, variant: MllrOptions) -> Model:
        """Return the model with one MLLR transform for all the speech folded into it."""
        step = f"MLLR ({', '.join(sorted(variant.kinds))}; {variant.estimate}) on {self.dataset.minutes:.1f} minutes"
        return self.transform(classes, variant).folded_into(self.model).noted(step)

    def by_map(self, priors: Priors, method: AlignmentMethod, iterations: int = MAP_ITERATIONS) -> Model:
        """Return the MAP-adapted model.

        Each iteration aligns with the last one's model, but the prior stays, so that no frame counts twice.
        """
        model, dataset = self.model, with_fmllr(self.model, self.dataset, self.job.workers)
        for number in range(1, iterations + 1):
            statistics = accumulate(model_statistics, model, dataset, self.job.workers, method, self.job.skipped)
            log.info("MAP iteration %d: log-likelihood %.3f a frame", number, statistics.per_frame)
            model = map_adaptation.adapt(self.model, statistics, priors)
        return model.noted(f"MAP on {self.dataset.minutes:.1f} minutes")
