"""`asrport train`."""

from pathlib import Path
from typing import Any

import click

from asrport.workers.job import Job

from .corpus_options import CorpusSource, labelled_corpus_options
from .lexicon_options import lexicon_options, spelling_option, text_option
from .neural_options import network_option
from .options import PATH, batch, common
from .training_options import training_options


@click.command()
@click.argument("paths", type=PATH, nargs=-1, metavar="CORPUS...")
@lexicon_options
@click.option("--language", metavar="CODE", help="Let eSpeak NG pronounce the words that no lexicon has.")
@spelling_option
@text_option
@click.option("--perturb/--no-perturb", default=None, help="Add copies at other speeds.  [default: under two hours]")
@network_option
@labelled_corpus_options
@training_options
@batch
@common
def command(paths: tuple[Path, ...], corpus_source: CorpusSource, job: Job, **options: Any) -> None:
    """Train a model from scratch: monophones, tied states, LDA with MLLT, then speaker-adaptive training.

    With under a few hours of speech, `asrport port` does better. A run that was cut short goes on from its last stage.

    \b
    Example:
      asrport train recordings --lexicon lexicon.txt -o model
    """
    from asrport.building.corpora import train_on

    train_on([corpus_source.read(path, job.skipped) for path in paths or [None]], job=job, **options)
