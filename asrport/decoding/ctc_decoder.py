"""Decoding with a model's network that spells, in place of its mixtures."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

from asrport.arrays import Doubles, Floats
from asrport.corpus.features import Features
from asrport.dataset.examples import Dataset, Example
from asrport.decoding.confidence import Calibration, word_confidences
from asrport.decoding.decoder import Decoder, Recognised
from asrport.errors import InputError
from asrport.model.acoustic import Model
from asrport.model.ctc.network import STRIDE, WIDTH, fits, letter_table
from asrport.model.ctc.speller import Speller
from asrport.model.tables import RESTORE
from asrport.search.ctc import SCORE_UNIT, TABLE_PRUNING, LetterSearch
from asrport.search.graph import Hypothesis, Pruning
from asrport.search.timing import TimedWord
from asrport.workers.job import Job
from asrport.workers.threads import Workers

_BATCH_FRAMES = 3000


@dataclass(frozen=True, eq=False)
class SpellerDecoder(Decoder):
    """It seeks no speaker's transform. The mixtures only find the pauses in a long utterance."""

    speller: Speller = field(kw_only=True)
    search: LetterSearch = field(kw_only=True)

    @staticmethod
    def with_own_words(model: Model) -> "SpellerDecoder":
        speller = model.speller
        if not (speller and fits(speller.weights, len(speller.letters) + 2) and model.front_end.dimension > WIDTH):
            raise InputError("the model's speller.safetensors does not fit its other files", RESTORE)
        search = LetterSearch.of(model, None, speller.lm_weight, speller.bonus)
        return SpellerDecoder(model, search.task, search.graph, speller=speller, search=search)

    def table(self, features: Features) -> Floats:
        return letter_table(self.speller.weights, features.frames()[::STRIDE, -WIDTH:])

    def widened(self, pruning: Pruning) -> Pruning:
        return TABLE_PRUNING.scaled(pruning.max_active / Pruning().max_active)

    def timed(self, found: Sequence[Recognised], step: float, job: Job) -> list[list[TimedWord]]:
        work = Dataset(tuple(example for example, _ in found), {}).batches(_BATCH_FRAMES) if found else []
        return [words for part in job.workers.map(partial(_timed, step=step), self, work, "aligning") for words in part]

    def confidences(self, hypotheses: Sequence[Hypothesis]) -> Doubles:
        return word_confidences(hypotheses, SCORE_UNIT, Calibration(self.speller.slope, self.speller.offset))

    def _search(self, dataset: Dataset, pruning: Pruning, most: int, workers: Workers) -> Iterator[Recognised]:
        work = dataset.batches(_BATCH_FRAMES)
        for batch, lists in zip(work, workers.map(_lists, (self, pruning, most), work, "decoding"), strict=True):
            yield from map(Recognised.of, batch, lists)


def _lists(shared: tuple[SpellerDecoder, Pruning, int], examples: list[Example]) -> list[list[Hypothesis]]:
    decoder, pruning, most = shared
    return [decoder.search.decode(decoder.table(example.features), most, pruning) for example in examples]


def _timed(decoder: SpellerDecoder, examples: list[Example], step: float) -> list[list[TimedWord]]:
    return [
        decoder.search.timed(decoder.table(one.features), one.words, STRIDE * step, one.features.utterance.start)
        for one in examples
    ]
