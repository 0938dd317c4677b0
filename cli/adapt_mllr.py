"""`asrport adapt-mllr`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from asrport.errors import log

from .adaptation_options import Amount, SpeechSource, adaptation_options
from .options import OUTPUT, PATH, claim, common

_KINDS = ("constrained", "means", "variances", "covariance")


def _split_kinds(ctx: click.Context, param: click.Parameter, text: str) -> frozenset[str]:
    kinds = frozenset(text.replace(",", " ").split())
    if not kinds or not kinds.issubset(_KINDS):
        raise click.BadParameter(f"give one or more of {', '.join(_KINDS)}, joined by commas")
    return kinds


@click.command()
@click.option("-o", "--output", type=OUTPUT, required=True, metavar="OUT", help="The folder to write.")
@click.option(
    "--kind",
    "kinds",
    default="means,variances",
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
    help="What shares a transform of means or variances. FILE holds HTK's base classes or tree.",
)
@click.option("--leaves", type=click.IntRange(1, 256), default=16, show_default=True, help="Classes of the tree.")
@click.option(
    "--prior",
    "prior_frames",
    type=Amount(0, 10**6),
    default=300,
    show_default=True,
    help="Frames that hold a class near its parent; 0 is plain maximum likelihood.",
)
@click.option("--silence-weight", type=Amount(0, 1), default=1, show_default=True, help="What silent frames count.")
@click.option("--iterations", type=click.IntRange(1, 100), default=3, show_default=True, help="Times to align.")
@click.option("--map", "then_map", is_flag=True, help="Follow with adapt-map at its defaults.")
@click.option("--per-speaker", is_flag=True, help="Write a transform for each speaker instead of a model.")
@click.option("--unfolded", is_flag=True, help="Write the one transform for all speakers instead of a model.")
@click.option("--fold", type=PATH, metavar="FILE", help="Estimate nothing, but make this transform part of the model.")
@adaptation_options
@common
def command(
    model_path: Path,
    output: Path,
    classes: str,
    leaves: int,
    then_map: bool,
    per_speaker: bool,
    unfolded: bool,
    fold: Path | None,
    speech_source: SpeechSource,
    **variant_options: Any,
) -> None:
    """Adapt a model to a language, a microphone or each speaker with linear transforms.

    OUT is a model, or with --per-speaker or --unfolded a folder for `decode --transforms` and `align --transforms`.

    \b
    Examples:
      asrport adapt-mllr model recordings --map -o adapted
      asrport adapt-mllr model test --per-speaker --unsupervised --lm lm.arpa -o transforms
      asrport adapt-mllr model --fold transforms/anna.mllr -o anna
    """
    if then_map + per_speaker + unfolded + bool(fold) > 1:
        raise click.UsageError("Give only one of --map, --per-speaker, --unfolded and --fold.")
    if fold and (speech_source.path or speech_source.corpus_source.script):
        raise click.UsageError("--fold takes no CORPUS.")
    from asrport.adaptation.estimation import MllrOptions
    from asrport.adaptation.map import Priors
    from asrport.adaptation.regression import choose_classes
    from asrport.adaptation.speaker_models import fold_transform
    from asrport.adaptation.transform_files import EVERYONE, TRANSFORMS_FOLDER, save_transforms
    from asrport.model.folder import MODEL_FOLDER, load_model, save_model

    claim(output, TRANSFORMS_FOLDER if per_speaker or unfolded else MODEL_FOLDER)
    model = load_model(model_path)
    if fold:
        save_model(fold_transform(model, fold), output)
        return
    variant = MllrOptions(method=speech_source.method, **variant_options)
    tree = choose_classes(model, classes, leaves)
    adaptation = speech_source.adaptation(model)
    carried = tree.carried(model, adaptation.model)
    if per_speaker or unfolded:
        transforms = (
            [(EVERYONE, adaptation.transform(carried, variant))]
            if unfolded
            else adaptation.speaker_transforms(carried, variant)
        )
        count = save_transforms(output, model, str(model_path), tree, transforms)
        log.info("wrote %d transform%s to %s", count, "s" * (count > 1), output)
        return
    model = adaptation.by_mllr(carried, variant)
    save_model(replace(adaptation, model=model).by_map(Priors(), variant.method) if then_map else model, output)
    log.info("%s\nwrote %s", model.history[-1], output)
