"""Decoding with a CTC head in place of the GMMs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from asrport.arrays import Doubles, Floats
from asrport.corpus.features import Features
from asrport.dataset.examples import Dataset, Example
from asrport.decoding.confidence import Calibration, word_confidences
from asrport.decoding.decoder import Decoder, Recognised
from asrport.model.acoustic import Model
from asrport.model.ctc.head import CtcHead
from asrport.model.scorers import CtcScorer
from asrport.search.ctc import CtcGraphBuilder, ctc_graph, letter_task, timed_words
from asrport.search.graph import GraphBuilder, Hypothesis, LatticeSettings, Pruning
from asrport.search.nbest_alignment import best_paths
from asrport.search.task import Task
from asrport.search.timing import TimedWord
from asrport.workers.job import Job
from asrport.workers.threads import Workers

LETTER_PRUNING, WORD_PRUNING = Pruning(10.0, 10.0, 200), Pruning(16.0, 10.0, 1500)
_BATCH_FRAMES = 3000
_GMM_CANDIDATES = 100
_LM_SHARE = 0.7  # of the GMMs' weight, by which the language model's grows with them


@dataclass(frozen=True, eq=False)
class CtcDecoder(Decoder):
    """It needs no fMLLR. The GMMs find the pauses in a long utterance and, with a `gmm_builder`, rescore."""

    head: CtcHead = field(kw_only=True)
    scorer: CtcScorer = field(kw_only=True)
    gmm_builder: GraphBuilder | None = field(kw_only=True, default=None)

    @staticmethod
    def of_head(model: Model, task: Task, scorer: CtcScorer) -> "CtcDecoder":
        """Return the decoder for a task. For the model's own, a character head takes the n-gram of letters."""
        head, gmms = model.heads[scorer.head], task.builder(model) if scorer.gmm_weight else None
        if task.kind == "own" and scorer.head == "characters" and model.letter_ngram:
            gmms = gmms if task.spelling else None  # a lexicon cannot pronounce every word that the head spells
            task = letter_task(head.units, model.letter_ngram, scorer.unit_bonus / scorer.lm_weight)
        return CtcDecoder(model, task, ctc_graph(model, head, task, scorer), head=head, scorer=scorer, gmm_builder=gmms)

    @property
    def lattice_settings(self) -> LatticeSettings | None:
        """As for the GMMs, at the head's frame rate."""
        settings = super().lattice_settings
        return settings._replace(step=self.head.config.stride * settings.step) if settings else None

    def log_probs(self, features: Features) -> Floats:
        """Return the head's log posteriors for an utterance."""
        return self.head.log_probs(features.frames())

    def widened(self, pruning: Pruning) -> Pruning:
        """Return the beams for log posteriors that take the same effort."""
        usual = LETTER_PRUNING if self.task.spelling else self.task.widened(WORD_PRUNING)
        return usual.scaled(pruning.max_active / Pruning().max_active)

    def timed(self, found: Sequence[Recognised], step: float, job: Job) -> list[list[TimedWord]]:
        """Return the words of each best sentence, timed by the head's best path."""
        work = Dataset(tuple(example for example, _ in found), {}).batches(_BATCH_FRAMES) if found else []
        return [words for part in job.workers.map(partial(_timed, step=step), self, work, "aligning") for words in part]

    def confidences(self, hypotheses: Sequence[Hypothesis]) -> Doubles:
        """Return the chance that each word of the best sentence is right."""
        return word_confidences(hypotheses, 1.0, Calibration(self.scorer.slope, self.scorer.offset))

    def _search(self, dataset: Dataset, pruning: Pruning, nbest: int, workers: Workers) -> Iterator[Recognised]:
        work = dataset.batches(_BATCH_FRAMES)
        for batch, lists in zip(work, workers.map(_nbest, (self, pruning, nbest), work, "decoding"), strict=True):
            yield from map(Recognised.of, batch, lists)


def _nbest(shared: tuple[CtcDecoder, Pruning, int], examples: list[Example]) -> list[list[Hypothesis]]:
    decoder, pruning, nbest = shared
    gmms, lattice = decoder.gmm_builder, decoder.lattice_settings
    depth = max(nbest, _GMM_CANDIDATES) if gmms else nbest
    lists = [decoder.graph.decode(decoder.log_probs(one.features), pruning, depth, lattice=lattice) for one in examples]
    return [_rescored(decoder, gmms, *pair)[:nbest] for pair in zip(examples, lists, strict=True)] if gmms else lists


def _rescored(decoder: CtcDecoder, gmms: GraphBuilder, example: Example, ranked: list[Hypothesis]) -> list[Hypothesis]:
    """Return the list ranked again with the GMMs' scores. A sentence that they cannot align gets their worst."""
    sentences, scorer = [hypothesis.words for hypothesis in ranked], decoder.scorer
    acoustic = np.full(len(ranked), np.nan)
    for row, path in best_paths(gmms, example.frames(gmms.model), sentences if len(ranked) > 1 else ()):
        acoustic[row] = path.score / decoder.model.settings.lm_weight
    if np.isnan(acoustic).all():
        return ranked
    language = _LM_SHARE * scorer.lm_weight * decoder.task.log_probabilities(sentences)
    added = scorer.gmm_weight * (np.nan_to_num(acoustic, nan=np.nanmin(acoustic)) + language)
    scores = (np.array([hypothesis.score for hypothesis in ranked]) + added) / (1 + _LM_SHARE * scorer.gmm_weight)
    return [ranked[at]._replace(score=float(scores[at])) for at in np.argsort(-scores, kind="stable")]


def _timed(decoder: CtcDecoder, examples: list[Example], step: float) -> list[list[TimedWord]]:
    builder, step = decoder.graph.builder, decoder.head.config.stride * step
    assert isinstance(builder, CtcGraphBuilder)
    return [
        timed_words(builder, decoder.log_probs(one.features), one.words, step, one.features.utterance.start)
        for one in examples
    ]
