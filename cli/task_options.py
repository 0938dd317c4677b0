"""The options that choose a decoding task and tune its search."""

import functools
from typing import Any

import click

from asrport.api.tasks import TaskSource

from .options import PATH, Command

_OPTIONS = (
    click.option("--lm", type=PATH, metavar="FILE", help="An ARPA n-gram of any order."),
    click.option("--grammar", type=PATH, metavar="FILE", help="An HTK grammar (EBNF) or word network (SLF)."),
    click.option("--words", type=PATH, metavar="FILE", help="One word or phrase an utterance, from a list."),
    click.option(
        "--phones",
        is_flag=True,
        help="Any sequence of phones, weighted by a bigram of the lexicon, or by an --lm of phones.",
    ),
    click.option("--free-loop", is_flag=True, help="With --phones: all are equally likely, as in the papers."),
    click.option(
        "--lm-weight", type=click.FloatRange(0.01, 100), help="Language-model weight.  [default: the model's]"
    ),
    click.option(
        "--word-penalty",
        type=click.FloatRange(-1000, 1000),
        help="Added to the score for each word.  [default: the model's]",
    ),
    click.option(
        "--effort",
        type=click.FloatRange(0.05, 100),
        default=1.0,
        show_default=True,
        help="Widens or narrows all beams; time grows about in step.",
    ),
)

scorer_option = click.option(
    "--scorer",
    type=click.Choice(["gmm", "characters", "phones"]),
    help="Search on the GMMs alone, or on one of a neural model's CTC heads.  [default: the model's, for the task]",
)


def task_options(command: Command) -> Command:
    """Add the options that choose and tune the task, and pass them as `task_source`."""

    @functools.wraps(command)
    def run(**options: Any) -> None:
        source = TaskSource(**{name: options.pop(name) for name in TaskSource.__dataclass_fields__})
        if sum(map(bool, (source.lm, source.grammar, source.words, source.phones and not source.lm))) > 1:
            raise click.UsageError("Give only one of --lm, --grammar, --words and --phones; or --phones with --lm.")
        if source.free_loop and (source.lm or not source.phones):
            raise click.UsageError("--free-loop needs --phones, and takes no --lm.")
        command(task_source=source, **options)

    return functools.reduce(lambda decorated, option: option(decorated), reversed(_OPTIONS), run)


def require_task(source: TaskSource) -> None:
    """Raise a usage error unless a task was named."""
    if not source.given:
        advice = "Give one of --lm, --grammar, --words and --phones."
        raise click.UsageError(advice, click.get_current_context(silent=True))
