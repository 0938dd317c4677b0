"""The options that put a model on a pretrained encoder."""

import functools
from typing import Any

import click

from asrport.frontend.encoder.source import DEFAULT_ENCODER

from .options import Command

network_option = click.option(
    "--network/--no-network", default=True, show_default=True, help="With --neural, also train a CTC head."
)


def neural_options(command: Command) -> Command:
    """Add `--neural` and `--encoder`, and pass `neural`, which `--encoder` implies, and `encoder`."""

    @click.option("--neural", is_flag=True, help="Use a pretrained encoder: far fewer errors, more time, one download.")
    @click.option(
        "--encoder",
        metavar="NAME",
        help=f"A folder, or a name on the hub, such as the faster openai/whisper-small.  [default: {DEFAULT_ENCODER}]",
    )
    @functools.wraps(command)
    def run(neural: bool, encoder: str | None, **options: Any) -> None:
        command(neural=neural or encoder is not None, encoder=encoder, **options)

    return run
