"""`asrport split`."""

from typing import Literal

import click

from .online_options import OnlineOptions, online_options

_STEPS_A_BIT = 40  # so that scripts which give the default, 2, keep their meaning


@click.command()
@click.option(
    "--rule",
    type=click.Choice(["constant", "bayesian", "none"]),
    default="constant",
    show_default=True,
    help="How the means move meanwhile; none is splitting alone.",
)
@click.option(
    "--threshold",
    type=click.FloatRange(0, 1000),
    default=2.0,
    show_default=True,
    help="The entropy that a split must save beyond its own cost, in fortieths of a bit; more gives fewer splits.",
)
@click.option("--max-densities", type=click.IntRange(1), help="Stop splitting at so many.  [default: twice the start]")
@click.option("--merge", is_flag=True, help="Merge the closest pair at each split, so that the size stays constant.")
@click.option(
    "--published",
    is_flag=True,
    help="Bub and Höge's rule alone: split where the frames lie away from the mean, and give one child theirs.",
)
@online_options
def command(
    online: OnlineOptions,
    rule: Literal["bayesian", "constant", "none"],
    threshold: float,
    max_densities: int | None,
    merge: bool,
    published: bool,
) -> None:
    """Like adapt-online, and after each utterance split the densities whose frames two would fit better than one.

    \b
    Example:
      asrport split model recordings --max-densities 20000 -o larger
    """
    from asrport.online.learner import LearningMethod
    from asrport.online.splitting import Splits

    online.run(LearningMethod(rule, splits=Splits(threshold / _STEPS_A_BIT, max_densities, merge, published)))
