"""`asrport decode`."""

from dataclasses import replace
from pathlib import Path

import click

from asrport.api.tasks import TaskSource
from asrport.errors import log
from asrport.workers.job import Job

from .corpus_options import CorpusSource, corpus_options
from .lexicon_options import lexicon_options
from .options import OUTPUT, PATH, batch, claim, common, transforms_option
from .task_options import require_task, scorer_option, task_options


@click.command()
@click.argument("model_path", type=PATH, metavar="MODEL")
@click.argument("path", type=PATH, required=False, metavar="CORPUS")
@task_options
@scorer_option
@lexicon_options
@click.option("--reject", is_flag=True, help="Give no words for an utterance that is not a sentence of the task.")
@click.option(
    "--format",
    "layout",
    type=click.Choice(["text", "trn", "mlf", "ctm"], case_sensitive=False),
    help="mlf has the times of words, and ctm also their confidences.  [default: text]",
)
@click.option(
    "--detail",
    type=click.Choice(["words", "phones"]),
    default="words",
    show_default=True,
    help="An MLF's lines: words, or the phones inside them, as HVite -m writes them.",
)
@click.option(
    "--nbest",
    type=click.IntRange(1, 10_000),
    metavar="N",
    help="Write the N best sentences of each utterance, with acoustic and language scores.",
)
@click.option("--lattices", type=OUTPUT, metavar="FOLDER", help="Also write each utterance's lattice, in HTK's SLF.")
@click.option(
    "--lattice-beam",
    type=click.FloatRange(0.01, 100),
    default=8.0,
    show_default=True,
    help="How far below the best a lattice's paths may be, in units of the language-model weight.",
)
@click.option("-o", "--output", type=OUTPUT, metavar="FILE", help="Where the results go.  [default: standard output]")
@transforms_option
@corpus_options
@batch
@common
def command(
    model_path: Path,
    path: Path | None,
    task_source: TaskSource,
    lexicon_paths: tuple[Path, ...],
    alphabet: str | None,
    reject: bool,
    layout: str | None,
    detail: str,
    nbest: int | None,
    lattices: Path | None,
    lattice_beam: float,
    output: Path | None,
    transforms: Path | None,
    scorer: str | None,
    corpus_source: CorpusSource,
    job: Job,
) -> None:
    """Recognise speech, and print a line `id word word ...` for each utterance.

    With no task named, it uses the language model that `port` or `train` stored in the model.

    \b
    Examples:
      asrport decode model recordings
      asrport decode model test --lm lm.arpa | asrport score test/text -
      asrport decode model commands --grammar commands.ebnf --format ctm -o commands.ctm
      asrport decode model test --lm bigram.arpa --lattices lattices
    """
    if nbest and layout:
        raise click.UsageError("--nbest has a format of its own; leave out --format.")
    if detail != "words" and layout != "mlf":
        raise click.UsageError("Only an MLF has --detail phones; give --format mlf.")
    from asrport.api.decoding import DecodeOptions
    from asrport.decoding.result_files import results_kind
    from asrport.formats.output import write_text
    from asrport.model.folder import load_model
    from asrport.search.lattice_files import LATTICES
    from asrport.search.task import has_default_task

    model = load_model(model_path)
    if not has_default_task(model):
        require_task(task_source)
    corpus = corpus_source.read(path, job.skipped)
    claim(output, results_kind(corpus), reads=corpus.lexicon)
    claim(lattices, LATTICES)
    ending = Path(output.name.lower().removesuffix(".gz")).suffix[1:] if output else ""
    if ending in ("trn", "mlf", "ctm") and not (layout or nbest):
        log.warning("%s gets plain `id word ...` lines, whatever its name; add --format %s", output, ending)
    options = DecodeOptions(task_source, lexicon_paths, alphabet, transforms, scorer, reject)
    decoding = options.decoding(model, corpus, job)
    if lattices:
        decoding = replace(decoding, lattice_beam=lattice_beam)
    writers = {
        "text": decoding.text,
        "trn": decoding.trn,
        "mlf": lambda: decoding.mlf(detail == "phones"),
        "ctm": decoding.ctm,
    }
    text = decoding.nbest(nbest) if nbest else writers[layout or "text"]()
    if lattices:
        decoding.write_lattices(lattices)
    write_text(output, text)
