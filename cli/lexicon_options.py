"""The options of every command that reads a lexicon."""

import click

from .options import PATH, Command

alphabet_option = click.option(
    "--alphabet",
    type=click.Choice(["ipa", "arpabet", "xsampa", "symbols", "graphemes"], case_sensitive=False),
    help="What the lexicon's phones are written in; symbols have no known sound.  [default: told from the phones]",
)


def lexicon_options(command: Command) -> Command:
    """Add `--lexicon` and `--alphabet`, and pass `lexicon_paths` and `alphabet`."""
    lexicon_option = click.option(
        "--lexicon",
        "lexicon_paths",
        type=PATH,
        multiple=True,
        metavar="FILE",
        help="Words and their phones: an HTK, CMU, MFA or Kaldi dictionary, or CSV. May be repeated.",
    )
    return lexicon_option(alphabet_option(command))
