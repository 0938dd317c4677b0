"""The page that `port --report` writes."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

from asrport.alignment.aligning import align_corpus
from asrport.alignment.alignment_report import judge, report_parts
from asrport.corpus.features import extract
from asrport.corpus.utterance import Corpus
from asrport.decoding.decoder import Decoder
from asrport.evaluation.report import Cards, Figure, render_report
from asrport.evaluation.tables import Cell, Table
from asrport.evaluation.word_errors import align_words
from asrport.formats.output import write_text
from asrport.model.acoustic import Model
from asrport.phonetics.transcripts import resolve
from asrport.porting.head_report import head_parts
from asrport.search.graph import Pruning
from asrport.search.task import phone_task
from asrport.workers.job import Job

_MOST_UTTERANCES = 200
_CONFUSIONS = 15
_NOTHING = "(nothing)"
_OPTIMISTIC = "From free recognition of the phones in speech that the model has learnt from: new speech will do worse."


def write_port_report(path: Path, model: Model, corpus: Corpus | None, job: Job) -> None:
    """Write an HTML page of each phone's source and, given a corpus, of phone errors and doubtful alignments."""
    figures = [Figure("Phones", str(len(model.phones) - 1)), Figure("Tied states", f"{len(model.mixtures):,}")]
    sections: list[Table | Cards] = [_phones(model)]
    if corpus:
        usable = [utterance for utterance in corpus.utterances if utterance.id not in job.skipped.reasons]
        aligned = align_corpus(model, model.lexicon, usable, True, job)
        more_figures, doubts = report_parts(judge(aligned), job.skipped.reasons)
        sample = Corpus(corpus.name, tuple(usable[:: len(usable) // _MOST_UTTERANCES + 1]))
        figures, sections = figures + more_figures, [*sections, *_errors(model, sample, job), *doubts]
        if "characters" in model.heads and model.heads["characters"].held_out:
            more_figures, tables = head_parts(model, usable, job)
            figures, sections = more_figures + figures, [*tables, *sections]
    write_text(path, render_report("Port", "Where the model's sounds came from, and how they fit", figures, sections))


def _phones(model: Model) -> Table:
    rows: list[Sequence[Cell]] = [
        (phone.name, phone.ipa, phone.source, phone.frames * model.front_end.frame_step, len(model.states_of(phone)))
        for phone in model.phones[1:]
    ]
    columns = ["phone", "IPA", "borrowed from", "seconds heard", "tied states"]
    return Table("Where each phone came from", columns, rows, ["seconds heard"])


def _errors(model: Model, corpus: Corpus, job: Job) -> list[Table]:
    """Return tables of the commonest phone confusions and of each speaker's phone error rate, from a phone loop."""
    lexicon, features = model.lexicon, extract(model.front_end, corpus.utterances, job)
    confusions: Counter[tuple[str, str]] = Counter()
    speakers: dict[str, Counter[str]] = defaultdict(Counter)
    for example, _ in Decoder.of(model, phone_task(model, lexicon)).recognise(features, job.workers, Pruning()):
        tokens = resolve(example.features.utterance.words or (), lexicon)
        if not all(token.entry for token in tokens):  # the phones of an unknown word would count as errors
            continue
        spoken = [phone for token in tokens if token.entry for phone in lexicon.entries[token.entry][0].phones]
        pairs = align_words(spoken, example.words)
        wrong = [(ref or _NOTHING, hyp or _NOTHING) for ref, hyp in pairs if ref != hyp]
        confusions.update(wrong)
        speakers[example.speaker].update(phones=len(spoken), errors=len(wrong))
    by_speaker: list[Sequence[Cell]] = [
        (name, n["phones"], 100 * n["errors"] / max(1, n["phones"])) for name, n in sorted(speakers.items())
    ]
    commonest: list[Sequence[Cell]] = [(*pair, times) for pair, times in confusions.most_common(_CONFUSIONS)]
    return [
        Table("Commonest confusions", ["said", "heard", "times"], commonest, ["times"], _OPTIMISTIC),
        Table("Errors by speaker", ["speaker", "phones", "error %"], by_speaker, ["error %"], _OPTIMISTIC),
    ]
