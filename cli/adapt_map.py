"""`asrport adapt-map`."""

from collections.abc import Callable
from pathlib import Path

import click

from asrport.errors import log

from .adaptation_options import Amount, SpeechSource, adaptation_options
from .options import OUTPUT, Command, claim, common


def _prior(name: str, what: str, default: float) -> Callable[[Command], Command]:
    text = f"Frames that the model's own {what} count as; inf keeps them."
    return click.option(name, type=Amount(0), default=default, show_default=True, metavar="TAU", help=text)


@click.command()
@click.option("-o", "--output", type=OUTPUT, required=True, metavar="MODEL", help="The model folder to write.")
@_prior("--mean-prior", "means", 10)
@_prior("--variance-prior", "variances", 20)
@_prior("--weight-prior", "mixture weights", 20)
@_prior("--transition-prior", "transitions", 20)
@click.option("--iterations", type=click.IntRange(1, 100), default=3, show_default=True, help="Times to align.")
@adaptation_options
@common
def command(
    model_path: Path,
    output: Path,
    mean_prior: float,
    variance_prior: float,
    weight_prior: float,
    transition_prior: float,
    iterations: int,
    speech_source: SpeechSource,
) -> None:
    """Move each density towards its own frames, the further the more of them there are.

    \b
    Examples:
      asrport adapt-map model recordings -o adapted
      asrport adapt-map model recordings --variance-prior inf --weight-prior inf -o means-only
    """
    from asrport.adaptation.map import Priors
    from asrport.model.folder import MODEL_FOLDER, load_model, save_model

    claim(output, MODEL_FOLDER)
    priors = Priors(mean_prior, variance_prior, weight_prior, transition_prior)
    model = speech_source.adaptation(load_model(model_path)).by_map(priors, speech_source.method, iterations)
    save_model(model, output)
    log.info("%s\nwrote %s", model.history[-1], output)
