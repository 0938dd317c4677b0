"""`asrport align`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from asrport.errors import log
from asrport.workers.job import Job

from .corpus_options import CorpusSource, labelled_corpus_options
from .lexicon_options import lexicon_options
from .options import OUTPUT, PATH, batch, claim, common, transforms_option


@click.command()
@click.argument("model_path", type=PATH, metavar="MODEL")
@click.argument("path", type=PATH, required=False, metavar="CORPUS")
@click.option("-o", "--output", type=OUTPUT, required=True, metavar="OUT", help="A folder, or a file for mlf and ctm.")
@click.option(
    "--format",
    "kind",
    type=click.Choice(["textgrid", "eaf", "mlf", "ctm", "srt", "vtt"], case_sensitive=False),
    help="What to write.  [default: mlf or ctm if OUT ends so, else textgrid]",
)
@click.option(
    "--detail",
    type=click.Choice(["phones", "contexts", "states"]),
    default="phones",
    show_default=True,
    help="An MLF's lines: phones, phones in context (a-b+c), or their states (a-b+c[2]), as HVite -f writes them.",
)
@lexicon_options
@click.option("--language", metavar="CODE", help="Let eSpeak NG pronounce the words that no lexicon has.")
@click.option(
    "--scores",
    type=OUTPUT,
    metavar="FILE",
    help="Table of fits and doubts.  [default: OUT/alignments.tsv, if OUT is a folder]",
)
@click.option(
    "--report", type=OUTPUT, metavar="FILE", help="An HTML page on which to see and hear the doubtful utterances."
)
@transforms_option
@labelled_corpus_options
@batch
@common
def command(
    model_path: Path,
    path: Path | None,
    output: Path,
    kind: str | None,
    detail: str,
    scores: Path | None,
    report: Path | None,
    corpus_source: CorpusSource,
    job: Job,
    **options: Any,
) -> None:
    """Find when each word and phone of the transcripts is spoken, and say which alignments to doubt.

    \b
    Examples:
      asrport align model recordings -o grids --report doubts.html
      asrport align model recordings -o aligned --format eaf
      asrport align model -S wav.scp -I words.mlf -o aligned.mlf
    """
    from asrport.alignment import alignment_report, label_files
    from asrport.alignment.tiers import write_aligned
    from asrport.annotations.output_folder import SUFFIXES, OutputFolder
    from asrport.api.aligning import AlignOptions
    from asrport.model.folder import load_model

    kind = kind or {".mlf": "mlf", ".ctm": "ctm"}.get(output.suffix.lower(), "textgrid")
    if detail != "phones" and kind != "mlf":
        raise click.UsageError(f"Only an MLF has --detail {detail}; give --format mlf.")
    folder = OutputFolder(output, kind) if kind in SUFFIXES else None
    scores = scores or (output / alignment_report.SCORES if folder else None)
    corpus = corpus_source.read(path, job.skipped)
    if folder:
        corpus = replace(corpus, utterances=folder.writable(corpus.utterances))
    else:
        claim(output, label_files.label_file_kind(kind))
    claim(scores, alignment_report.SCORES_TABLE)
    if report:
        from asrport.evaluation.report import REPORT_PAGE

        claim(report, REPORT_PAGE)
    model = load_model(model_path)
    judged = AlignOptions(with_states=detail == "states", **options).run(model, corpus, kind != "mlf", job)
    aligned = [one.timed for one in judged]
    if folder:
        write_aligned(folder, judged, job.skipped)
    elif kind == "mlf":
        label_files.write_mlf(output, aligned, model, detail)
    else:
        label_files.write_ctm(output, aligned)
    if scores:
        alignment_report.write_scores(scores, judged)
    if report:
        alignment_report.write_report(report, corpus.name, judged, job.skipped.reasons)
    alignment_report.warn_of_doubts(judged, scores)
    done, doubtful = len({one.utterance.id for one in aligned}), sum(bool(one.reasons) for one in judged)
    log.info("aligned %d of %d utterances; %d doubtful", done, len(corpus.utterances), doubtful)
    if folder and folder.left_alone and kind == "textgrid":  # scripts rely on this exit code
        raise folder.refusal()
    if folder:
        folder.name_those_left_alone(job.skipped)
