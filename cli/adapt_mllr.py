"""`asrport adapt-mllr`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from asrport.errors import log

from .adaptation_options import Amount, SpeechSource, adaptation_options
from .options import PATH, common

_KINDS = ("constrained", "means", "variances", "covariance")


def _split_kinds(ctx: click.Context, param: click.Parameter, text: str) -> frozenset[str]:
    kinds = frozenset(text.replace(",", " ").split())
    if not kinds or not kinds.issubset(_KINDS):
        raise click.BadParameter(f"give one or more of {', '.join(_KINDS)}, joined by commas")
    return kinds


@click.command()
@click.option("-o", "--output", type=PATH, required=True, metavar="OUT", help="The folder to write.")
@click.option(
    "--kind",
    "kinds",
    default="means",
    show_default=True,
    metavar="LIST",
    callback=_split_kinds,
    help=f"What to transform: one or more of {','.join(_KINDS)}.",
)
@click.option(
    "--estimate",
    type=click.Choice(["full", "block", "diagonal", "shift", "mean-square"]),
    default="full",
    show_default=True,
    help="The matrix. With too little speech a simpler one is used.",
)
@click.option("--blocks", type=click.IntRange(1, 100), default=3, show_default=True, help="Equal diagonal blocks.")
@click.option(
    "--classes",
    default="tree",
    show_default=True,
    metavar="global|phonetic|tree|FILE",
    help="The densities that share a transform. FILE is HTK's base class or regression tree.",
)
@click.option("--leaves", type=click.IntRange(1, 256), default=16, show_default=True, help="Classes of the tree.")
@click.option(
    "--prior",
    "prior_frames",
    type=Amount(0, 1e9),
    default=300,
    show_default=True,
    help="Frames that hold a class near its parent; 0 is plain maximum likelihood.",
)
@click.option("--silence-weight", type=Amount(0, 1), default=1, show_default=True, help="What silent frames count.")
@click.option("--iterations", type=click.IntRange(1, 100), default=2, show_default=True, help="Times to align.")
@click.option("--map", "then_map", is_flag=True, help="Follow with adapt-map at its defaults.")
@adaptation_options
@common
def command(
    model_path: Path,
    output: Path,
    classes: str,
    leaves: int,
    then_map: bool,
    speech_source: SpeechSource,
    **variant_options: Any,
) -> None:
    """Adapt a model with linear transforms.

    \b
    Examples:
      asrport adapt-mllr model recordings --map -o adapted
    """
    from asrport.adaptation.estimation import Variant
    from asrport.adaptation.map import Priors
    from asrport.adaptation.regression import global_class, phonetic_classes, regression_tree
    from asrport.model.folder import check_model_target, load_model, save_model

    check_model_target(output)
    variant = Variant(method=speech_source.method, **variant_options)
    adaptation = speech_source.adaptation(load_model(model_path))
    model = adaptation.model
    tree = {"global": global_class, "phonetic": phonetic_classes}.get(classes, lambda m: regression_tree(m, leaves))
    model = adaptation.by_mllr(tree(model), variant)
    if then_map:
        model = replace(adaptation, model=model).by_map(Priors(), 3, variant.method)
    save_model(model, output)
    log.info("%s\nwrote %s", model.history[-1], output)
