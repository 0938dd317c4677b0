"""Counting a decoder's errors against transcripts, in the units of its task: words or phones."""

from collections.abc import Iterable, Sequence

from asrport.errors import log, some_of
from asrport.evaluation.units import ScoringUnits
from asrport.evaluation.word_errors import Counts, EditAligner, count_script
from asrport.phonetics.lexicon import Lexicon
from asrport.phonetics.spelled_lexicon import with_spelled_words
from asrport.phonetics.transcripts import resolve
from asrport.search.task import Task


def task_errors(
    task: Task, lexicon: Lexicon, decoded: Sequence[tuple[Sequence[str], Iterable[Sequence[str]]]]
) -> list[list[Counts]]:
    """Return the errors of each hypothesis, given each utterance's transcript and hypotheses.

    Punctuation, remarks in brackets and the case of words do not count. For a task of phones, `lexicon` pronounces the
    transcripts, as in `score --lexicon`.
    """
    transcripts, of_phones = [transcript for transcript, _ in decoded], task.kind == "phones"
    references = _phones(transcripts, lexicon) if of_phones else _words(transcripts, task, lexicon)
    aligner = EditAligner(fold_case=not of_phones)
    return [
        [count_script(aligner.script(reference, task.spelled(words))) for words in hypotheses]
        for reference, (_, hypotheses) in zip(references, decoded, strict=True)
    ]


def _words(transcripts: Sequence[Sequence[str]], task: Task, lexicon: Lexicon) -> list[Sequence[str]]:
    lexicon = Lexicon(task.entries, orthography=lexicon.orthography)
    spoken = ([token for token in resolve(transcript, lexicon) if not token.noise] for transcript in transcripts)
    return [
        [w for one in tokens for w in (task.spelled([one.entry]) if one.entry else [one.text])] for tokens in spoken
    ]


def _phones(transcripts: Sequence[Sequence[str]], lexicon: Lexicon) -> list[Sequence[str]]:
    units = ScoringUnits(
        "phone", with_spelled_words(lexicon, transcripts, lexicon.spelling) if lexicon.spelling else lexicon
    )
    references = list(map(units.splitter(transcripts), transcripts))
    if units.unknown:
        log.warning("not in the lexicon, so each counts as one wrong phone: %s", some_of(sorted(units.unknown)))
    return references
