"""The `asrport` command. A subcommand's module is imported only when it runs."""

import gc
import importlib
import os
import sys

import click

from asrport import __version__
from asrport.errors import InputError, system_errors_explained

_OBJECTS_BETWEEN_COLLECTIONS = 100_000  # we make many objects and few cycles

COMMANDS = {
    "Make a recogniser": {
        "port": "Make a model for a new language, with or without speech.",
        "train": "Train a model from scratch.",
        "lexicon": "Write or convert a pronunciation lexicon.",
        "lm": "Build a language model, or measure its perplexity.",
        "check": "List every problem in a corpus, lexicon and model.",
    },
    "Use it": {
        "align": "Find the times of words and phones.",
        "transcribe": "Write draft transcripts of long recordings, for ELAN or Praat.",
        "convert": "Turn finished transcripts into subtitles, text, or files for ELAN, Praat or FLEx.",
        "diarize": "Find who speaks when.",
        "find": "Find words in recordings that nobody has transcribed.",
        "decode": "Recognise speech.",
        "score": "Count errors in words, boundaries, speakers or hits.",
        "listen": "Recognise commands from a microphone or a pipe, as they are spoken.",
        "adapt-online": "Recognise and learn, one utterance at a time.",
        "info": "Describe a model.",
    },
    "Single steps": {
        "features": "Turn audio into HTK parameter files.",
        "pool": "Train one model on many languages.",
        "coverage": "Measure how well a pool covers a language's contexts.",
        "map-phones": "Choose a source for each phone of a language.",
        "adapt-mllr": "Adapt a model with linear transforms.",
        "adapt-map": "Adapt a model by maximum a posteriori estimation.",
        "pdts": "Specialise a model's trees to a language.",
        "split": "Split densities while in service.",
        "rescore": "Apply another language model or other weights to lattices.",
        "combine": "Combine several models over N-best lists.",
        "accumulate": "Collect the statistics of one shard of a corpus.",
        "update": "Sum statistics and re-estimate a model.",
    },
    "HTK": {
        "import": "Make a model from HTK's files.",
        "export": "Write a model for HTK's programs.",
    },
}


class Commands(click.Group):
    """The group of subcommands, which are imported lazily and listed by section."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        """Return the subcommands' names, sorted."""
        return sorted(name for section in COMMANDS.values() for name in section)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        """Import and return a subcommand, or None if there is none of that name."""
        if cmd_name not in self.list_commands(ctx):
            return None
        module = "import_htk" if cmd_name == "import" else cmd_name.replace("-", "_")
        command: click.Command = importlib.import_module(f".{module}", __package__).command
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        """Find the subcommand, suggesting close names for a misspelt one."""
        if not ctx.resilient_parsing and args[0] not in (names := self.list_commands(ctx)):
            from difflib import get_close_matches

            if close := get_close_matches(args[0], names):
                ctx.fail(f"No such command '{args[0]}'. Did you mean {' or '.join(close)}?")
        return super().resolve_command(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Write the help's list of subcommands, without importing them."""
        for title, section in COMMANDS.items():
            with formatter.section(title):
                formatter.write_dl([(f"{name:12}", summary) for name, summary in section.items()])

    def invoke(self, ctx: click.Context) -> object:
        """Run the subcommand. Bad input gives a message and exit code 1. So does a closed pipe, but quietly."""
        try:
            with system_errors_explained():
                return super().invoke(ctx)
        except InputError as error:
            try:
                sys.stdout.flush()
            except OSError:  # what a full disk refused is still buffered
                _discard_output()
            raise click.ClickException(str(error)) from None
        except BrokenPipeError:
            _discard_output()
            ctx.exit(1)


def _discard_output() -> None:
    """Point standard output at the null device, so that the flush at exit cannot fail."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="asrport")
def asrport() -> None:
    """Give a language a speech recogniser: from a word list, a few minutes of speech, or none.

    \b
    Example:
      asrport port recordings --lexicon lexicon.txt -o model
      asrport align model recordings -o textgrids
    """


def windows_arguments(arguments: list[str]) -> list[str]:
    """Expand `~` and wildcards, which Windows's shells leave to the program.

    Click would also expand `%`, and so turn the speaker mask `%%%_*` into `%%_*`. An option's value is no pattern.
    """
    from glob import glob

    expanded: list[str] = []
    for before, argument in zip(["", *arguments], map(os.path.expanduser, arguments), strict=False):
        is_pattern = not before.startswith("-") and "%" not in argument and not os.path.exists(argument)  # noqa: PTH110
        expanded += (is_pattern and sorted(glob(argument))) or [argument]  # noqa: PTH207
    return expanded


def main() -> None:
    """Run the `asrport` command, with one BLAS thread and rare garbage collections."""
    # Our threads work over utterances. Threads inside BLAS would fight them and change the rounding.
    for library in ("OPENBLAS", "MKL", "OMP"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    os.environ["VECLIB_MAXIMUM_THREADS"] = "1"
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        arguments = windows_arguments(sys.argv[1:]) if os.name == "nt" else None
        asrport(arguments, prog_name="asrport")
    finally:
        gc.freeze()  # spares the interpreter a last walk through every object
