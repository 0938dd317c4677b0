"""`asrport rescore`."""

from pathlib import Path

import click

from asrport.errors import InputError
from asrport.workers.job import Job

from .options import OUTPUT, PATH, batch, claim, common


@click.command()
@click.argument("sources", type=PATH, nargs=-1, required=True, metavar="LATTICES...")
@click.option("--lm", type=PATH, metavar="FILE", help="An ARPA n-gram, in place of the lattices' language scores.")
@click.option("--lm-weight", type=click.FloatRange(0, 100), help="Language-model weight.  [default: each lattice's]")
@click.option(
    "--word-penalty",
    type=click.FloatRange(-1000, 1000),
    help="Added to the score for each word.  [default: each lattice's]",
)
@click.option("--lexicon", type=PATH, metavar="FILE", help="For HTK's lattices: a dictionary with [output] symbols.")
@click.option(
    "--oracle",
    type=PATH,
    metavar="REF",
    help="Print the paths closest to these references, and their error rate on standard error.",
)
@click.option("-o", "--output", type=OUTPUT, metavar="FILE", help="Where the results go.  [default: standard output]")
@batch
@common
def command(
    sources: tuple[Path, ...],
    lm: Path | None,
    lm_weight: float | None,
    word_penalty: float | None,
    lexicon: Path | None,
    oracle: Path | None,
    output: Path | None,
    job: Job,
) -> None:
    """Find the best paths in lattices, and print a line `id word word ...` for each.

    LATTICES are files in HTK's Standard Lattice Format, or folders of them, as `decode --lattices` writes.

    \b
    Examples:
      asrport rescore lattices --lm trigram.arpa.gz | asrport score test/text -
      asrport rescore lattices --lm-weight 14 --word-penalty -5
      asrport rescore lattices --oracle test/text -o oracle.txt
    """
    from asrport.corpus.utterance import Corpus
    from asrport.decoding.corpus_decoder import format_text
    from asrport.decoding.lattice_rescoring import LatticeRescorer
    from asrport.decoding.result_files import results_kind
    from asrport.evaluation.transcripts import read_transcripts
    from asrport.formats.output import write_text
    from asrport.lm.ngram import read_ngram
    from asrport.phonetics.lexicon import output_symbols, read_lexicon
    from asrport.search.lattice_files import lattice_paths

    paths = lattice_paths(sources)
    claim(output, results_kind(Corpus("", ())))
    references = read_transcripts(oracle) if oracle else []
    if oracle and not references:
        raise InputError("holds no utterance", "give the transcripts of the lattices' utterances", oracle)
    outputs = output_symbols(read_lexicon([lexicon], "symbols").entries) if lexicon else {}
    rescorer = LatticeRescorer(read_ngram(lm) if lm else None, lm_weight, word_penalty, outputs, references)
    sentences = rescorer.run(paths, job)
    errors = rescorer.errors(sentences, sources[0]) if oracle else None
    write_text(output, format_text(sentences))
    if errors:
        click.echo(f"oracle WER {errors.wer:.2f} % ({errors.errors} errors in {errors.words} words)", err=True)
