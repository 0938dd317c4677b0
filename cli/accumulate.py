"""`asrport accumulate`."""

import re
from pathlib import Path
from typing import Any

import click

from asrport.workers.job import Job

from .corpus_options import CorpusSource, labelled_corpus_options
from .lexicon_options import lexicon_options
from .options import OUTPUT, PATH, batch, claim, common


def _parse_shard(ctx: click.Context, param: click.Parameter, text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d{1,6})/(\d{1,6})", text)
    if not (match and 1 <= int(match[1]) <= int(match[2])):
        raise click.BadParameter("give K/N with K from 1 to N, such as 3/8")
    return int(match[1]), int(match[2])


@click.command()
@click.argument("model_path", type=PATH, metavar="MODEL")
@click.argument("path", type=PATH, required=False, metavar="CORPUS")
@click.option("-o", "--output", type=OUTPUT, required=True, metavar="FILE", help="The statistics file to write.")
@click.option(
    "--shard",
    metavar="K/N",
    default="1/1",
    show_default=True,
    callback=_parse_shard,
    help="Take part K, counted from 1, of N equal parts of the corpus.",
)
@click.option("--baum-welch", is_flag=True, help="Count all paths instead of the best one.")
@lexicon_options
@labelled_corpus_options
@batch
@common
def command(path: Path | None, baum_welch: bool, corpus_source: CorpusSource, job: Job, **options: Any) -> None:
    """Align one shard of a corpus and write its statistics, for `asrport update` to sum.

    \b
    Example:
      asrport accumulate model recordings --shard 1/2 -o 1.stats
      asrport accumulate model recordings --shard 2/2 -o 2.stats
      asrport update model 1.stats 2.stats -o better
    """
    from asrport.building.shards import accumulate_shard
    from asrport.training.accumulation import BAUM_WELCH, VITERBI
    from asrport.training.statistics_file import STATISTICS_FILE

    claim(options["output"], STATISTICS_FILE)
    method = BAUM_WELCH if baum_welch else VITERBI
    accumulate_shard(corpus=corpus_source.read(path, job.skipped), method=method, job=job, **options)
