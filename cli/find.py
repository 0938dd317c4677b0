"""`asrport find`."""

from pathlib import Path

import click

from asrport.errors import log
from asrport.workers.job import Job

from .corpus_options import CorpusSource, corpus_options
from .options import OUTPUT, PATH, batch, claim, common


@click.command()
@click.argument("model_path", type=PATH, metavar="MODEL")
@click.argument("path", type=PATH, required=False, metavar="RECORDINGS")
@click.argument("words", nargs=-1, metavar="[WORD]...")
@click.option("--words", "word_list", type=PATH, metavar="FILE", help="A word or phrase on each line.")
@click.option(
    "--threshold",
    type=click.FloatRange(0, 1),
    default=0.1,
    show_default=True,
    metavar="P",
    help="The least chance of a hit that is given.",
)
@click.option("--ignore-tones", is_flag=True, help="Match letters whatever their tone marks.")
@click.option("-o", "--output", type=OUTPUT, metavar="FILE", help="Where the hits go.  [default: standard output]")
@click.option("--report", type=OUTPUT, metavar="FILE", help="Also write an HTML page on which to hear the hits.")
@click.option("--elan", type=OUTPUT, metavar="FOLDER", help="Also write ELAN files with a tier of hits.")
@click.option("--index", type=OUTPUT, metavar="FILE", help="Where the index is kept.  [default: in the cache]")
@corpus_options
@batch
@common
def command(
    model_path: Path,
    path: Path | None,
    words: tuple[str, ...],
    word_list: Path | None,
    threshold: float,
    ignore_tones: bool,
    output: Path | None,
    report: Path | None,
    elan: Path | None,
    index: Path | None,
    corpus_source: CorpusSource,
    job: Job,
) -> None:
    """Find words, phrases and parts of words in recordings, and print a row for each hit, best first.

    The model need not have met a word. `*` stands for any part of one. A score is the chance that the hit is right.
    The first search builds an index, and later ones add only what is new or changed.

    \b
    Examples:
      asrport find model archive mwána 'ngá ídzée' '*ndzi*'
      asrport find model archive --words animals.txt --ignore-tones --report hits.html --elan hits
    """
    if corpus_source.script and path:
        path, words = None, (str(path), *words)
    if not (words or word_list):
        raise click.UsageError("Give a WORD to find, or a list with --words.")
    from asrport.formats.hits import HITS_TABLE, format_hits, read_queries
    from asrport.formats.output import write_text
    from asrport.keywords.finding import distinct, find_hits, sources_of
    from asrport.model.folder import load_model

    if report or elan:
        from asrport.annotations.output_folder import OutputFolder
        from asrport.evaluation.report import REPORT_PAGE
        from asrport.keywords.hit_files import hits_page, write_elan

        claim(report, REPORT_PAGE)
    claim(output, HITS_TABLE)
    if index and (str(index) == "-" or index.resolve() in [one.resolve() for one in (output, report, elan) if one]):
        raise click.UsageError("--index needs a file of its own.")
    folder = OutputFolder(elan, "eaf") if elan else None
    queries = distinct([*words, *(read_queries(word_list) if word_list else ())])
    model, sources = load_model(model_path), sources_of(corpus_source.read(path, job.skipped).utterances)
    hits, left_out = find_hits(model, sources, queries, threshold, ignore_tones, index, job)
    write_text(output, format_hits(hits))
    if report:
        write_text(report, hits_page(hits, [query for query in queries if query not in left_out], sources))
    if folder:
        log.info("wrote %d ELAN files to %s", write_elan(hits, sources, folder, job.skipped), elan)
    if not hits:
        log.info("no hit has a chance of %g; a lower --threshold gives less likely ones", threshold)
