"""The options of every command that reads a lexicon."""

import click

from .options import PATH, Command

alphabet_option = click.option(
    "--alphabet",
    type=click.Choice(["ipa", "arpabet", "xsampa", "symbols", "graphemes"], case_sensitive=False),
    help="What the lexicon's phones are written in; symbols have no known sound.  [default: told from the phones]",
)
spelling_option = click.option(
    "--spelling",
    type=PATH,
    metavar="FILE",
    help="Letters and their sounds, in place of a lexicon: an edited copy of a model's spelling.txt.",
)
text_option = click.option(
    "--text",
    "text_paths",
    type=PATH,
    multiple=True,
    metavar="FILE",
    help="More text for the language model, as `lm` reads it. May be repeated.",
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
