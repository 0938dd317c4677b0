"""What `port --report` says about the network that spells."""

from collections import Counter
from collections.abc import Sequence

from asrport.alignment.matching import without_mismatches
from asrport.corpus.utterance import Utterance
from asrport.ctc.examples import written_words
from asrport.ctc.tuning import as_spelt, character_errors, likeliest_outputs
from asrport.dataset.examples import Example, prepare
from asrport.decoding.ctc_decoder import SpellerDecoder
from asrport.evaluation.report import Figure
from asrport.evaluation.tables import Cell, Table
from asrport.evaluation.word_errors import align_words
from asrport.model.acoustic import Model
from asrport.model.ctc.speller import Attempt
from asrport.search.ctc import Outputs
from asrport.workers.job import Job

_CONFUSIONS, _SUSPECTS = 15, 30
_BATCH_FRAMES = 6000
_SHOWN = {None: "(nothing)", " ": "(space)"}
_SUSPECT = "It has learnt from these, and still hears something else. They are probably typing errors."


def speller_parts(model: Model, utterances: Sequence[Utterance], job: Job) -> tuple[list[Figure], list[Table]]:
    decoder = SpellerDecoder.with_own_words(model)
    held_out, outputs = decoder.speller.held_out, decoder.search.outputs
    errors, held_ids = character_errors(held_out), {attempt.id for attempt in held_out}
    dataset = without_mismatches(model, prepare(model.front_end, utterances, model.lexicon, job), job)
    parts = job.workers.map(_attempts, decoder, dataset.batches(_BATCH_FRAMES), "listening")
    taught = [attempt for part in parts for attempt in part if attempt.id not in held_ids]
    suspects = [one for one in sorted(taught, key=_disagreement, reverse=True)[:_SUSPECTS] if one.heard != one.written]
    columns = ["utterance", "error %", "written", "heard"]
    return [Figure("Errors to expect", f"{errors.wer:.1f} %", f"of {errors.words} held-out characters")], [
        Table("Held-out utterances", columns, _rows(held_out), ["error %"], "Their voices are those of the training."),
        Table("Commonest letter confusions", ["written", "heard", "times"], _confusions(held_out, outputs), ["times"]),
        Table("Transcripts that the network disagrees with", columns, _rows(suspects), ["error %"], _SUSPECT),
    ]


def _attempts(decoder: SpellerDecoder, examples: list[Example]) -> list[Attempt]:
    """Without the language model, which has learnt the very errors that are sought."""
    outputs = decoder.search.outputs
    written = (as_spelt(outputs, outputs.of_words(written_words(example))) for example in examples)
    heard = (as_spelt(outputs, likeliest_outputs(decoder.table(example.features))) for example in examples)
    return list(map(Attempt, (example.id for example in examples), written, heard))


def _disagreement(attempt: Attempt) -> float:
    """The share of errors, damped so that one error in a short word does not lead."""
    counts = character_errors([attempt])
    return counts.errors / (counts.words + 10)


def _rows(attempts: Sequence[Attempt]) -> list[Sequence[Cell]]:
    return [(one.id, min(character_errors([one]).wer, 999.0), one.written, one.heard) for one in attempts]


def _confusions(attempts: Sequence[Attempt], outputs: Outputs) -> list[Sequence[Cell]]:
    def letters(text: str) -> list[str]:
        return [letter for word in text.split() for letter in (" ", *outputs.letters(word))][1:]

    pairs = (pair for one in attempts for pair in align_words(letters(one.written), letters(one.heard)))
    wrong = Counter(tuple(_SHOWN.get(letter) or str(letter) for letter in pair) for pair in pairs if pair[0] != pair[1])
    return [(*pair, times) for pair, times in wrong.most_common(_CONFUSIONS)]
