"""`asrport export`."""

from pathlib import Path

import click

from .lexicon_options import lexicon_options
from .options import OUTPUT, PATH, claim, common


@click.command("export")
@click.argument("model_path", metavar="MODEL", type=PATH)
@click.option("--htk", "folder", type=OUTPUT, required=True, metavar="FOLDER", help="The folder to write.")
@lexicon_options
@common
def command(model_path: Path, folder: Path, lexicon_paths: tuple[Path, ...], alphabet: str | None) -> None:
    """Write a model for HVite, HERest and HHEd. FOLDER/README gives the commands to run.

    With --lexicon, that is the dictionary and only its phones are written, which keeps the tied list short.

    \b
    Example:
      asrport export model --htk for-htk
    """
    from asrport.model.folder import load_model
    from asrport.model.htk.exporting import HTK_EXPORT, export_model
    from asrport.phonetics.lexicon import read_lexicon

    claim(folder, HTK_EXPORT)
    model = load_model(model_path)
    export_model(model, folder, read_lexicon(lexicon_paths, alphabet) if lexicon_paths else None)
