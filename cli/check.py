"""`asrport check`."""

from pathlib import Path

import click

from asrport.formats.output import write_text
from asrport.workers.job import Job

from .corpus_options import CorpusSource, corpus_options
from .lexicon_options import lexicon_options
from .options import PATH, common

_LINES_A_KIND = 20


@click.command()
@click.argument("corpus_path", metavar="[CORPUS]", type=PATH, required=False)
@lexicon_options
@click.option("--model", "model_path", type=PATH, metavar="MODEL", help="Also find the phones that this model lacks.")
@corpus_options
@click.option("--all", "show_all", is_flag=True, help=f"List every case.  [default: {_LINES_A_KIND} of each kind]")
@click.option("--json", "as_json", is_flag=True, help="Print every case as JSON.")
@click.option("-j", "--jobs", type=click.IntRange(1, 1024), help="Threads.  [default: one a core]")
@common
def command(
    corpus_path: Path | None,
    lexicon_paths: tuple[Path, ...],
    alphabet: str | None,
    model_path: Path | None,
    corpus_source: CorpusSource,
    show_all: bool,
    as_json: bool,
    jobs: int | None,
) -> None:
    """List every problem in a corpus, lexicon and model.

    Finds unreadable, silent, clipped and narrow-band audio, missing, empty and overlong transcripts, unknown words
    and unknown phones. Exits with 1 if training or alignment would leave an utterance out. The lexicon is --lexicon,
    or else the corpus's lexicon.txt, or else the model's.

    \b
    Example:
      asrport check recordings --lexicon lexicon.txt --model model
    """
    from asrport.corpus.check import check_corpus
    from asrport.corpus.problems import format_json, format_report
    from asrport.model.folder import load_model
    from asrport.phonetics.lexicon import read_lexicon
    from asrport.workers.threads import Workers

    job = Job(Workers(jobs))
    corpus = corpus_source.read(corpus_path, job.skipped)
    model = load_model(model_path) if model_path else None
    paths = lexicon_paths or ((corpus.lexicon,) if corpus.lexicon else ())
    lexicon = read_lexicon(paths, alphabet) if paths else model.lexicon if model else None
    report = check_corpus(corpus, lexicon, model.phone_index if model else None, job)
    write_text(None, format_json(report) if as_json else format_report(report, None if show_all else _LINES_A_KIND))
    if report.left_out:
        click.get_current_context().exit(1)
