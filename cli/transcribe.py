"""`asrport transcribe`."""

from pathlib import Path
from typing import Any

import click

from asrport.errors import log
from asrport.workers.job import Job

from .corpus_options import CorpusSource, corpus_options
from .lexicon_options import lexicon_options
from .options import OUTPUT, PATH, batch, common, transforms_option
from .task_options import require_task, task_options


@click.command()
@click.argument("model_path", type=PATH, metavar="MODEL")
@click.argument("path", type=PATH, required=False, metavar="RECORDINGS")
@click.option("-o", "--output", type=OUTPUT, required=True, metavar="OUT", help="A folder for the drafts.")
@click.option(
    "--format",
    "kind",
    type=click.Choice(["eaf", "textgrid", "srt", "vtt", "txt"], case_sensitive=False),
    default="eaf",
    show_default=True,
    help="ELAN, Praat, subtitles or plain text.",
)
@task_options
@lexicon_options
@transforms_option
@corpus_options
@batch
@common
def command(
    model_path: Path, path: Path | None, output: Path, kind: str, corpus_source: CorpusSource, job: Job, **options: Any
) -> None:
    """Write a draft transcript of each recording, however long, cut at its pauses.

    The empty segments of an ELAN file or TextGrid beside a recording are filled, in a copy. A draft that has been
    corrected is left alone.

    \b
    Examples:
      asrport transcribe model new-recordings -o drafts
      asrport transcribe model film.mp4 -o subtitles --format srt
    """
    from asrport.annotations.output_folder import OutputFolder
    from asrport.api.decoding import DecodeOptions
    from asrport.api.transcribing import write_drafts
    from asrport.model.folder import load_model
    from asrport.search.task import has_default_task

    model, decode_options = load_model(model_path), DecodeOptions(**options)
    if not has_default_task(model):
        require_task(decode_options.task_source)
    folder = OutputFolder(output, kind)
    corpus = corpus_source.read(path, job.skipped)
    written = write_drafts(model, corpus, decode_options, folder, corpus_source.tiers, job)
    folder.name_those_left_alone(job.skipped)
    log.info("wrote %d draft%s to %s", written, "s" * (written > 1), output)
