"""`asrport port`."""

from pathlib import Path
from typing import Any

import click

from asrport.errors import log
from asrport.workers.job import Job

from .corpus_options import CorpusSource, labelled_corpus_options
from .lexicon_options import lexicon_options, spelling_option, text_option
from .neural_options import network_option, neural_options
from .options import OUTPUT, PATH, batch, claim, common, seeds_option


@click.command()
@click.argument("path", type=PATH, required=False, metavar="[CORPUS]")
@click.option("-o", "--output", type=OUTPUT, required=True, metavar="MODEL", help="The model folder to write.")
@lexicon_options
@click.option("--language", metavar="CODE", help="Let eSpeak NG pronounce the words that no lexicon has.")
@spelling_option
@text_option
@seeds_option
@neural_options
@network_option
@click.option("--thorough", is_flag=True, help="A better neural model, for several times the wait. Implies --neural.")
@click.option(
    "--update",
    type=PATH,
    metavar="MODEL",
    help="An earlier model of this language: keep its spelling and encoder, and train its network further.",
)
@click.option("--mapping", type=PATH, metavar="FILE", help="A table from map-phones. Its rows always win.")
@click.option(
    "--prune/--no-prune", default=True, show_default=True, help="Tie the states that the speech cannot tell apart."
)
@click.option("--new-leaves", type=click.IntRange(0, 10**5), help="Tied states to add.  [default: sized to the data]")
@click.option("--report", type=OUTPUT, metavar="FILE", help="An HTML page on the phones, and how the speech fits.")
@labelled_corpus_options
@batch
@common
def command(
    path: Path | None,
    output: Path,
    report: Path | None,
    corpus_source: CorpusSource,
    job: Job,
    **options: Any,
) -> None:
    """Make a model for a new language: borrow its sounds from other languages, and learn from any speech.

    With no lexicon, words are pronounced by their spelling, which is written to MODEL/spelling.txt.

    \b
    Examples:
      asrport port recordings -o model
      asrport port recordings --neural -o model
      asrport port recordings --update model -o model
      asrport port recordings --lexicon lexicon.txt -o model
      asrport port recordings --language cs -o model
      asrport port --lexicon commands.txt -o model
    """
    from asrport.api.making import PortOptions
    from asrport.model.folder import MODEL_FOLDER

    if not (path or corpus_source.script or options["lexicon_paths"] or options["text_paths"]):
        raise click.UsageError("Give a CORPUS, a --lexicon, or both.")
    claim(output, MODEL_FOLDER)
    if report:
        from asrport.evaluation.report import REPORT_PAGE

        claim(report, REPORT_PAGE)
    corpus = corpus_source.read(path, job.skipped) if path or corpus_source.script else None
    model = PortOptions(**options).run(corpus, job, output)
    if others := [f"{phone.name} ← {phone.source}" for phone in model.phones[1:] if phone.source != phone.name]:
        log.info("phones that start from another sound: %s", ", ".join(others))
    log.info("wrote %s, with %d phones", output, len(model.phones) - 1)
    if report:
        from asrport.porting.report import write_port_report

        write_port_report(report, model, corpus, job)
