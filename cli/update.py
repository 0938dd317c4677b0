"""`asrport update`."""

from pathlib import Path

import click

from asrport.errors import log

from .options import OUTPUT, PATH, claim, common


@click.command()
@click.argument("model_path", type=PATH, metavar="MODEL")
@click.argument("paths", type=PATH, nargs=-1, required=True, metavar="STATISTICS...")
@click.option("-o", "--output", type=OUTPUT, required=True, metavar="MODEL", help="The model folder to write.")
@click.option("--plain", is_flag=True, help="HERest's update: smooth nothing, and keep densities with few frames.")
@click.option(
    "--densities",
    type=click.IntRange(1, 10**6),
    help="Then split towards so many densities in all, at most doubling a state.  [default: no splitting]",
)
@common
def command(model_path: Path, paths: tuple[Path, ...], output: Path, plain: bool, densities: int | None) -> None:
    """Sum the files that `asrport accumulate` made with MODEL, and re-estimate it.

    \b
    Example:
      asrport update model *.stats --densities 8000 -o better
    """
    from asrport.building.shards import update_model
    from asrport.model.folder import MODEL_FOLDER, load_model, save_model
    from asrport.training.update import PLAIN, SMOOTHED

    claim(output, MODEL_FOLDER)
    model = update_model(load_model(model_path), paths, PLAIN if plain else SMOOTHED, densities)
    save_model(model, output)
    log.info("%s\nwrote %s", model.history[-1], output)
