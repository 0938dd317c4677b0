"""`asrport check`."""

from pathlib import Path
from typing import Any

import click

from asrport.formats.output import write_text
from asrport.workers.job import Job

from .corpus_options import CorpusSource, corpus_options
from .lexicon_options import lexicon_options, spelling_option
from .options import PATH, common

_LINES_A_KIND = 20


@click.command()
@click.argument("corpus_path", metavar="[CORPUS]", type=PATH, required=False)
@lexicon_options
@click.option("--language", metavar="CODE", help="Let eSpeak NG pronounce the words that no lexicon has.")
@spelling_option
@click.option("--model", "model_path", type=PATH, metavar="MODEL", help="Foretell align with this model, and not port.")
@corpus_options
@click.option("--all", "show_all", is_flag=True, help=f"List every case.  [default: {_LINES_A_KIND} of each kind]")
@click.option("--json", "as_json", is_flag=True, help="Print every case as JSON.")
@click.option("-j", "--jobs", type=click.IntRange(1, 1024), help="Threads.  [default: one a core]")
@common
def command(
    corpus_path: Path | None,
    model_path: Path | None,
    corpus_source: CorpusSource,
    show_all: bool,
    as_json: bool,
    jobs: int | None,
    **options: Any,
) -> None:
    """List every problem in a corpus, lexicon and model.

    Finds unreadable, silent, clipped and narrow-band audio, overlapping speakers, missing, empty and overlong
    transcripts, unknown words and unknown phones. Exits with 1 if port, or with --model align, would leave an
    utterance out. The lexicon is chosen as those commands choose it.

    \b
    Example:
      asrport check recordings --lexicon lexicon.txt --model model
    """
    from asrport.corpus.problems import format_json, format_report
    from asrport.model.folder import load_model
    from asrport.porting.checking import CheckOptions
    from asrport.workers.threads import Workers

    if model_path and options["spelling"]:
        raise click.UsageError("a model has its own spelling, so give --model or --spelling, not both")
    job = Job(Workers(jobs))
    corpus = corpus_source.read(corpus_path, job.skipped)
    report = CheckOptions(**options).run(load_model(model_path) if model_path else None, corpus, job)
    write_text(None, format_json(report) if as_json else format_report(report, None if show_all else _LINES_A_KIND))
    if report.left_out:
        click.get_current_context().exit(1)
