"""The options that say whose voices to look for."""

import click

from .options import PATH, Command


def voice_options(command: Command) -> Command:
    """Add `--num-speakers` and `--voices`."""
    count = click.option(
        "--num-speakers",
        type=click.IntRange(1, 100),
        metavar="N",
        help="How many people speak in each recording.  [default: found by itself]",
    )
    voices = click.option("--voices", type=PATH, metavar="CORPUS", help="Other speech of these people, to name them.")
    return count(voices(command))
