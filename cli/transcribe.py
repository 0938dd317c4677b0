"""`asrport transcribe`."""

from pathlib import Path
from typing import Any

import click

from asrport.errors import InputError, log
from asrport.workers.job import Job

from .corpus_options import CorpusSource, corpus_options
from .lexicon_options import lexicon_options
from .options import OUTPUT, PATH, batch, claim, common, transforms_option
from .task_options import require_task, scorer_option, task_options
from .voice_options import voice_options


@click.command()
@click.argument("model_path", type=PATH, metavar="MODEL")
@click.argument("path", type=PATH, required=False, metavar="RECORDINGS")
@click.option(
    "-o",
    "--output",
    type=OUTPUT,
    required=True,
    metavar="OUT",
    help="A folder, a file for ctm, or - to print one draft.",
)
@click.option(
    "--format",
    "kind",
    type=click.Choice(["eaf", "textgrid", "srt", "vtt", "txt", "ctm"], case_sensitive=False),
    default="eaf",
    show_default=True,
    help="ELAN, Praat, subtitles, plain text or NIST's time-marked words.",
)
@click.option("--template", type=PATH, metavar="FILE", help="An ELAN template, or any file with the project's tiers.")
@click.option("--no-words", is_flag=True, help="Leave out the tier of words.")
@click.option("--no-doubts", is_flag=True, help="Leave out the tier of doubts.")
@click.option("--diarize", is_flag=True, help="Give each voice its own tiers. The next two options imply this.")
@voice_options
@task_options
@scorer_option
@lexicon_options
@transforms_option
@corpus_options
@batch
@common
def command(
    model_path: Path,
    path: Path | None,
    output: Path,
    kind: str,
    template: Path | None,
    no_words: bool,
    no_doubts: bool,
    diarize: bool,
    num_speakers: int | None,
    voices: Path | None,
    corpus_source: CorpusSource,
    job: Job,
    **options: Any,
) -> None:
    """Write a draft transcript of each recording, however long, cut at its pauses.

    The empty segments of an ELAN file or TextGrid beside a recording are filled, in a copy, and so is what nobody
    has checked in an earlier draft. A file in OUT that has been corrected is left alone.

    \b
    Examples:
      asrport transcribe model new-recordings -o drafts --template project.etf
      asrport transcribe model interviews -o drafts --diarize
      asrport transcribe model film.mp4 -o subtitles --format srt
    """
    from asrport.alignment.label_files import label_file_kind
    from asrport.annotations.output_folder import OutputFolder
    from asrport.annotations.templates import Template
    from asrport.api.decoding import DecodeOptions
    from asrport.api.diarizing import VoiceOptions
    from asrport.api.transcribing import make_drafts, write_drafts
    from asrport.model.folder import load_model
    from asrport.search.task import has_default_task
    from asrport.transcription.drafts import DraftLayout
    from asrport.transcription.error_estimate import with_estimates_told

    model, decode_options = load_model(model_path), DecodeOptions(**options)
    if not has_default_task(model):
        require_task(decode_options.task_source)
    folder = None if kind == "ctm" or str(output) == "-" else OutputFolder(output, kind)
    if kind == "ctm":
        claim(output, label_file_kind(kind))
    layout = DraftLayout(
        Template.read(template, corpus_source.tiers) if template else None, not no_words, not no_doubts
    )
    corpus = corpus_source.read(path, job.skipped)
    if not folder and kind != "ctm" and len({one.recording for one in corpus.utterances}) > 1:
        raise InputError("standard output takes the draft of one recording", "give -o a folder, or use --format ctm")
    who = VoiceOptions(num_speakers, voices) if diarize or num_speakers or voices else None
    drafts = make_drafts(model, corpus, decode_options, corpus_source.tiers, job, folder, who)
    written = write_drafts(with_estimates_told(model, drafts), folder or output, kind, layout, job)
    if folder:
        folder.name_those_left_alone(job.skipped)
    log.info("wrote %d draft%s to %s", written, "s" * (written > 1), output)
