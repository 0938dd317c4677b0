"""`asrport decode`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from asrport.errors import Skipped

from .corpus_options import CorpusSource, corpus_options
from .lexicon_options import lexicon_options
from .options import PATH, batch, common
from .task_options import TaskSource, task_options

if TYPE_CHECKING:
    from asrport.parallel import Workers


@click.command()
@click.argument("model_path", type=PATH, metavar="MODEL")
@click.argument("path", type=PATH, required=False, metavar="CORPUS")
@task_options
@lexicon_options
@click.option("-o", "--output", type=PATH, metavar="FILE", help="Where the results go.  [default: standard output]")
@corpus_options
@batch
@common
def command(
    model_path: Path,
    path: Path | None,
    task_source: TaskSource,
    lexicon_paths: tuple[Path, ...],
    alphabet: str | None,
    output: Path | None,
    corpus_source: CorpusSource,
    workers: "Workers",
    skipped: Skipped,
) -> None:
    """Recognise speech, and print a line `id word word ...` for each utterance.

    \b
    Example:
      asrport decode model test --lm lm.arpa | asrport score test/text -
    """
    from asrport.adaptation.recognition import recognise
    from asrport.corpus.features import extract
    from asrport.formats.output import write_text
    from asrport.model.folder import load_model
    from asrport.porting.lexicons import model_and_lexicon

    task_source.require()
    corpus = corpus_source.read(path, skipped)
    model, lexicon = model_and_lexicon(task_source.tuned(load_model(model_path)), lexicon_paths, alphabet, corpus)
    task = task_source.task(model, lexicon)
    speech = extract(model.front_end, corpus.utterances, workers, skipped)
    found = recognise(model, task, speech, workers, task_source.pruning)
    write_text(output, "".join(" ".join([one.example.id, *task.spelled(one.example.words)]) + "\n" for one in found))
