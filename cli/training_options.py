"""The options that `train` and `pool` share."""

import functools
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from .neural_options import neural_options
from .options import OUTPUT, PATH, Command, claim

WIDTHS = {"mono": 0, "tri": 1, "quin": 2}
criterion_option = click.option(
    "--criterion",
    type=click.Choice(["likelihood", "entropy"]),
    default="likelihood",
    show_default=True,
    help="What a tree's split must gain.",
)
questions_option = click.option(
    "--questions", type=PATH, metavar="FILE", help="HTK QS lines.  [default: from IPA features]"
)
_OPTIONS: tuple[Callable[[Any], Any], ...] = (
    click.option("-o", "--output", type=OUTPUT, required=True, metavar="MODEL", help="The model folder to write."),
    click.option("-C", "--config", type=PATH, metavar="FILE", help="The front end.  [default: 15 MFCCs at 16 kHz]"),
    click.option(
        "--context",
        type=click.Choice(list(WIDTHS)),
        default="tri",
        show_default=True,
        help="Monophones, triphones or quinphones.",
    ),
    click.option("--leaves", type=click.IntRange(1, 10**5), help="Tied states.  [default: sized to the data]"),
    click.option("--densities", type=click.IntRange(1, 10**6), help="Gaussians in all.  [default: sized to the data]"),
    click.option("--states", type=click.IntRange(1, 16), default=3, show_default=True, help="States a phone."),
    criterion_option,
    questions_option,
    click.option(
        "--lda",
        type=click.IntRange(0, 200),
        help="Dimensions after LDA and MLLT; 0 for neither.  [default: 40, or 48 with --neural]",
    ),
    click.option(
        "--window",
        type=click.IntRange(0, 10),
        nargs=2,
        default=(4, 4),
        show_default=True,
        metavar="BEFORE AFTER",
        help="Neighbouring frames that LDA sees.",
    ),
    click.option(
        "--sat/--no-sat",
        "speaker_adaptive",
        default=None,
        help="Speaker-adaptive training.  [default: unless --neural]",
    ),
    click.option("--baum-welch", is_flag=True, help="Re-estimate over all paths instead of the best one."),
    click.option("--laplacian", is_flag=True, help="Laplacian densities with one shared scale, not Gaussians."),
    neural_options,
    click.option("--gzip", "compress", is_flag=True, help="Keep only the digits that matter, and compress the files."),
)


def training_options(command: Command) -> Command:
    """Add the training options, and pass `output`, `compress`, `front_end` and `plan`."""

    @functools.wraps(command)
    def run(config: Path | None, context: str, neural: bool, encoder: str | None, **options: Any) -> None:
        from asrport.formats.htk.config import read_config
        from asrport.frontend.front_end import DEFAULT_FRONT_END, FrontEnd
        from asrport.model.folder import MODEL_FOLDER
        from asrport.training.encoder_projection import plan_for

        claim(options["output"], MODEL_FOLDER)
        names = ("leaves", "densities", "states", "criterion", "questions", "lda", "window", "baum_welch", "laplacian")
        given = {name: value for name in (*names, "speaker_adaptive") if (value := options.pop(name)) is not None}
        if neural and given.get("lda") == 0:
            raise click.UsageError("An encoder's output must be reduced, so --neural does not go with --lda 0.")
        front_end = FrontEnd.from_config(read_config(config), config) if config else DEFAULT_FRONT_END
        plan = replace(plan_for(front_end, neural, encoder), width=WIDTHS[context], **given)
        command(front_end=front_end, plan=plan, **options)

    return functools.reduce(lambda decorated, option: option(decorated), reversed(_OPTIONS), run)
