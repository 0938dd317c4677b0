"""What `port --report` says about the CTC head on characters."""

from collections import Counter
from collections.abc import Sequence

from asrport.alignment.matching import without_mismatches
from asrport.corpus.utterance import Utterance
from asrport.ctc.examples import written_words
from asrport.ctc.tuning import character_errors, greedy_path
from asrport.dataset.encoder_output import on_front_end
from asrport.dataset.examples import Example, prepare
from asrport.evaluation.report import Figure
from asrport.evaluation.tables import Cell, Table
from asrport.evaluation.word_errors import align_words
from asrport.model.acoustic import Model
from asrport.model.ctc.head import CtcHead, HeldOutResult
from asrport.model.ctc.units import Units
from asrport.workers.job import Job

_CONFUSIONS, _SUSPECTS = 15, 30
_BATCH_FRAMES = 6000
_SHOWN = {None: "(nothing)", " ": "(space)"}
_SUSPECT = "It has learnt from these, and still hears something else. They are probably typing errors."


def head_parts(model: Model, utterances: Sequence[Utterance], job: Job) -> tuple[list[Figure], list[Table]]:
    """Return the report's figures and tables: held-out errors, confusions, and transcripts that may be wrong."""
    head = model.heads["characters"]
    held_out, errors = head.held_out, character_errors(head.held_out)
    dataset = without_mismatches(model, prepare(model.front_end, utterances, model.lexicon, job), job)
    dataset = on_front_end(head.front_end(model.front_end), dataset, job.workers)
    parts, held_ids = (
        job.workers.map(_greedy_results, head, dataset.batches(_BATCH_FRAMES), "listening"),
        {result.id for result in held_out},
    )
    results = sorted((one for part in parts for one in part if one.id not in held_ids), key=_disagreement, reverse=True)
    suspects = [one for one in results[:_SUSPECTS] if one.hypothesis != one.reference]
    columns, confusions = ["utterance", "error %", "written", "heard"], _confusions(held_out, head.units)
    return [Figure("Errors to expect", f"{errors.wer:.1f} %", f"of {errors.words} held-out characters")], [
        Table("Held-out utterances", columns, _rows(held_out), ["error %"], "Their voices are those of the training."),
        Table("Commonest letter confusions", ["written", "heard", "times"], confusions, ["times"]),
        Table("Transcripts that the network disagrees with", columns, _rows(suspects), ["error %"], _SUSPECT),
    ]


def _greedy_results(head: CtcHead, examples: list[Example]) -> list[HeldOutResult]:
    """Decode without the language model, which has learnt the very errors that are sought."""
    references = (head.units.text(head.units.targets(written_words(example))) for example in examples)
    hypotheses = (head.units.text(greedy_path(head.log_probs(example.features.frames()))) for example in examples)
    return list(map(HeldOutResult, (example.id for example in examples), references, hypotheses))


def _disagreement(result: HeldOutResult) -> float:
    """Return the CER, damped so that one error in a short word does not lead."""
    counts = character_errors([result])
    return counts.errors / (counts.words + 10)


def _rows(results: Sequence[HeldOutResult]) -> list[Sequence[Cell]]:
    return [(one.id, min(character_errors([one]).wer, 999.0), one.reference, one.hypothesis) for one in results]


def _confusions(results: Sequence[HeldOutResult], units: Units) -> list[Sequence[Cell]]:
    def letters(text: str) -> list[str]:
        return [letter for word in text.split() for letter in (" ", *units.letters(word))][1:]

    pairs = (pair for one in results for pair in align_words(letters(one.reference), letters(one.hypothesis)))
    wrong = Counter(tuple(_SHOWN.get(letter) or str(letter) for letter in pair) for pair in pairs if pair[0] != pair[1])
    return [(*pair, times) for pair, times in wrong.most_common(_CONFUSIONS)]
