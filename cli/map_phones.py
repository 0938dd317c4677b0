"""`asrport map-phones`."""

from pathlib import Path
from typing import Any

import click

from asrport.errors import log
from asrport.workers.job import Job

from .corpus_options import CorpusSource, labelled_corpus_options
from .lexicon_options import lexicon_options
from .options import OUTPUT, PATH, batch, claim, common, seeds_option

_COUNTING = ("phone", "state", "3-state")


@click.command()
@click.argument("path", type=PATH, required=False, metavar="[CORPUS]")
@lexicon_options
@seeds_option
@click.option("--neural", is_flag=True, help="Borrow from the bundled seed on a pretrained encoder.")
@click.option(
    "--method",
    type=click.Choice(["auto", "features", "likelihood", *_COUNTING, "clustering"]),
    default="auto",
    show_default=True,
    help="By IPA features, likelihood, confusion counts (phone, state, 3-state) or language-adaptive clustering. "
    "auto is port's way: features, and likelihood for symbols whose sound is unknown.",
)
@click.option("--raw", is_flag=True, help="Do not divide counts by how often the source unit was heard at all.")
@click.option(
    "--overlap",
    type=click.IntRange(1, 100),
    help="Frames that two units must share to be counted.  [default: 3 for phones, 1 for states]",
)
@click.option(
    "--transform",
    type=click.Choice(["shift", "rotation"]),
    help="Move the source's means in --model, as language-adaptive clustering finds.  [default: not moved]",
)
@click.option("--published", is_flag=True, help="As Byrne et al.: do not damp rare counts, or shrink the transforms.")
@click.option("--mapping", type=PATH, metavar="FILE", help="An edited table. Its rows always win.")
@click.option("-o", "--output", type=OUTPUT, metavar="FILE", help="The table to write.  [default: standard output]")
@click.option("--model", type=OUTPUT, metavar="MODEL", help="Also write the mapped model, unadapted.")
@click.option("--plot", type=OUTPUT, metavar="FILE", help="Also draw the confusion matrix, as .png, .svg or .pdf.")
@labelled_corpus_options
@batch
@common
def command(
    path: Path | None,
    lexicon_paths: tuple[Path, ...],
    alphabet: str | None,
    seeds: tuple[Path, ...],
    neural: bool,
    mapping: Path | None,
    output: Path | None,
    model: Path | None,
    plot: Path | None,
    corpus_source: CorpusSource,
    job: Job,
    **method: Any,
) -> None:
    """Choose the source of each phone of a new language, as a table to read, edit and give to `port --mapping`.

    \b
    Examples:
      asrport map-phones --lexicon lexicon.txt -o mapping.tsv
      asrport map-phones recordings --lexicon letters.txt --plot confusions.png
      asrport map-phones recordings --seed en --seed es --method 3-state --transform shift --model mapped
    """
    from asrport.corpus.lexicon_choice import choose_lexicon
    from asrport.formats.output import write_text
    from asrport.formats.picture import PLOT, check_can_plot
    from asrport.mapping.confusion_plot import draw_confusions
    from asrport.mapping.map_phones import MappingOptions, map_phones
    from asrport.mapping.table import MAPPING_TABLE, format_mapping
    from asrport.model.folder import MODEL_FOLDER, save_model
    from asrport.porting.seed import BUNDLED_NEURAL, load_seeds

    mapper, has_speech = MappingOptions(with_counts=plot is not None, **method), bool(path or corpus_source.script)
    if not (has_speech or lexicon_paths):
        raise click.UsageError("Give a CORPUS, a --lexicon, or both.")
    if not has_speech and mapper not in (MappingOptions("auto"), MappingOptions("features")):
        raise click.UsageError("Learning from speech needs a CORPUS.")
    if (mapper.raw or mapper.overlap) and not (plot or mapper.method in _COUNTING):
        raise click.UsageError("--raw and --overlap need --plot, or --method phone, state or 3-state.")
    if mapper.published and not (mapper.transform or mapper.method in (*_COUNTING, "clustering")):
        raise click.UsageError("--published needs --transform, or --method phone, state, 3-state or clustering.")
    if mapper.transform and not (model or mapper.method == "clustering"):
        raise click.UsageError("A table cannot hold a --transform; give --model too.")
    if plot:
        check_can_plot(plot)
    claim(output, MAPPING_TABLE, updates=["mapping"])
    claim(model, MODEL_FOLDER)
    claim(plot, PLOT)
    corpus = corpus_source.read(path, job.skipped) if has_speech else None
    lexicon = choose_lexicon(lexicon_paths, alphabet, corpus)
    mapped = map_phones(load_seeds(seeds or [BUNDLED_NEURAL] * neural), lexicon, corpus, mapping, mapper, job)
    write_text(output, format_mapping(mapped.mapping, mapped.unmapped))
    if plot and mapped.confusions:
        draw_confusions(mapped.confusions, mapper.raw, plot)
    if model:
        save_model(mapped.model(), model)
        log.info("wrote %s", model)
