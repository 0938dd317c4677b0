"""`asrport import`."""

from pathlib import Path

import click

from asrport.errors import log

from .lexicon_options import lexicon_options
from .options import OUTPUT, PATH, claim, common


@click.command("import")
@click.argument("hmmdefs", nargs=-1, required=True, type=PATH)
@click.option("--list", "hmm_list", type=PATH, required=True, metavar="FILE", help="The list of models, or tied list.")
@click.option("-C", "--config", type=PATH, required=True, metavar="FILE", help="The config that makes the features.")
@lexicon_options
@click.option("--trees", type=PATH, metavar="FILE", help="HHEd's trees.  [default: inferred from the list]")
@click.option("--silence", metavar="NAME", help="The silence model.  [default: that of SENT-START, or sil]")
@click.option("-o", "--output", type=OUTPUT, required=True, metavar="MODEL", help="The model folder to write.")
@common
def command(
    hmmdefs: tuple[Path, ...],
    hmm_list: Path,
    config: Path,
    lexicon_paths: tuple[Path, ...],
    alphabet: str | None,
    trees: Path | None,
    silence: str | None,
    output: Path,
) -> None:
    """Make a model from HTK's files. HMMDEFS are text or binary, in the order of HVite's -H options.

    \b
    Example:
      asrport import hmm15/macros hmm15/hmmdefs --list tiedlist -C config --lexicon dict -o model
    """
    if not lexicon_paths:
        raise click.UsageError("Missing option '--lexicon'.")
    from asrport.model.describe import summary_line
    from asrport.model.folder import MODEL_FOLDER, save_model
    from asrport.model.htk.importing import import_model
    from asrport.model.htk.origin import read_dictionaries

    claim(output, MODEL_FOLDER)
    model = import_model(hmmdefs, hmm_list, config, read_dictionaries(lexicon_paths, alphabet), trees, silence)
    save_model(model, output)
    log.info("%s: %s", output, summary_line(model))
