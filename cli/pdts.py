"""`asrport pdts`."""

from pathlib import Path
from typing import Literal

import click

from asrport.errors import log

from .adaptation_options import SpeechSource, adaptation_options
from .options import OUTPUT, claim, common
from .training_options import WIDTHS, criterion_option, questions_option


@click.command()
@click.option("-o", "--output", type=OUTPUT, required=True, metavar="MODEL", help="The model folder to write.")
@click.option(
    "--leaves", type=click.IntRange(0, 10**5), help="New leaves; 0 only adapts.  [default: sized to the data]"
)
@click.option(
    "--context",
    type=click.Choice(["tri", "quin"]),
    default="tri",
    show_default=True,
    help="New splits look one or two phones to each side.",
)
@click.option("--prune", is_flag=True, help="First tie the leaves that this speech hardly tells apart, as `port` does.")
@criterion_option
@questions_option
@adaptation_options
@common
def command(
    model_path: Path,
    output: Path,
    leaves: int | None,
    context: str,
    prune: bool,
    criterion: Literal["likelihood", "entropy"],
    questions: Path | None,
    speech_source: SpeechSource,
) -> None:
    """Go on growing a model's trees on a language's own contexts, then adapt all leaves by MAP.

    `asrport port` does this by itself. MODEL is best one that has the language's phones and has had MLLR.

    \b
    Example:
      asrport port --lexicon lexicon.txt -o borrowed
      asrport adapt-mllr borrowed recordings -o moved
      asrport pdts moved recordings -o specialised
    """
    from asrport.model.folder import MODEL_FOLDER, load_model, save_model
    from asrport.porting.pdts import pdts
    from asrport.training.schedule import Plan

    claim(output, MODEL_FOLDER)
    plan = Plan(WIDTHS[context], leaves, criterion=criterion, questions=questions)
    model = pdts(speech_source.adaptation(load_model(model_path)), plan, speech_source.method, prune)
    save_model(model, output)
    log.info("%s\nwrote %s", "\n".join(model.history[-3 if prune else -2 :]), output)
