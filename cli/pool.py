"""`asrport pool`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from asrport.workers.job import Job

from .corpus_options import tier_option
from .lexicon_options import alphabet_option
from .options import PATH, batch, common
from .training_options import training_options

if TYPE_CHECKING:
    from asrport.building.pooling import Sharing


@click.command()
@click.argument("corpora", type=PATH, nargs=-1, required=True, metavar="CORPUS...")
@click.option(
    "--sharing",
    type=click.Choice(["mixed", "tagged", "separate", "clustered"]),
    default="mixed",
    show_default=True,
    help="Languages share a phone blindly, with trees that may ask for the language, or not at all;"
    " or their monophones are clustered by log-likelihood distance.",
)
@click.option("--clusters", type=click.IntRange(1), help="For clustered: phones to leave.  [default: 58 % of them]")
@click.option("--groups", type=PATH, metavar="FILE", help="For tagged: lines of a group's name and its languages.")
@click.option(
    "--augment",
    type=click.IntRange(0, 6),
    default=0,
    show_default=True,
    help="Copies of each speaker at other speeds, in rooms, in noise or on the telephone.",
)
@alphabet_option
@tier_option
@training_options
@batch
@common
def command(corpora: tuple[Path, ...], sharing: "Sharing", job: Job, **options: Any) -> None:
    """Train one model on many languages, sharing phones by their IPA symbols.

    Each CORPUS is one language, named after its folder, with its own lexicon.txt.

    \b
    Example:
      asrport pool sources/* --augment 2 -o seed
    """
    from asrport.building.corpora import pool_from

    pool_from(corpora, sharing=sharing, job=job, **options)
