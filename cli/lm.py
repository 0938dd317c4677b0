"""`asrport lm`: build a language model, or measure one."""

import json
import math
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click
from click.core import ParameterSource

from asrport.errors import Skipped, log
from asrport.formats.output import write_text
from asrport.formats.output_rule import OutputKind, starting_with

from .corpus_options import tier_option
from .lexicon_options import lexicon_options
from .options import OUTPUT, PATH, claim, common

if TYPE_CHECKING:
    from asrport.lm.blocks import Phrase
    from asrport.lm.perplexity import Perplexity

_PERPLEXITY = OutputKind("a perplexity", starting_with(b"perplexity ", b'{"perplexity"'))
_LANGUAGE_MODEL = OutputKind("a language model", starting_with(b"\\data\\", b"VERSION="))


def _parse_weights(ctx: click.Context, param: click.Parameter, text: str | None) -> list[float] | None:
    if text is None:
        return None
    try:
        weights = [float(part) for part in text.split(",")]
    except ValueError:
        weights = []
    if not (weights and all(weight > 0 for weight in weights) and math.isfinite(sum(weights))):
        raise click.BadParameter("write numbers above 0 with commas between them, such as 0.7,0.3")
    return weights


@click.command("lm")
@click.argument("text", type=PATH)
@click.option("-o", "--output", type=OUTPUT, help="File to write; .gz compresses it.  [default: standard output]")
@click.option("--order", type=click.IntRange(1, 20), default=3, show_default=True, help="Words in the longest n-gram.")
@click.option("--vocabulary", type=PATH, help="Word list or lexicon whose words and spellings the model is to have.")
@click.option("--phones", is_flag=True, help="Count the phones that --lexicon gives the words, for `decode --phones`.")
@lexicon_options
@click.option("--ids", is_flag=True, help="Each line starts with an utterance's name, as in Kaldi's `text`.")
@click.option("--mix", type=PATH, multiple=True, help="Another text or ARPA file to interpolate with TEXT; repeatable.")
@click.option(
    "--weights", metavar="A,B,...", callback=_parse_weights, help="The shares of TEXT and each --mix.  [default: equal]"
)
@click.option("--held-out", type=PATH, help="Fit the shares to this text, which must be in none of those mixed.")
@click.option("--blocks", is_flag=True, help="Build an SLF chain of optional phrase blocks, which | separates in TEXT.")
@click.option("--perplexity", "model", type=PATH, metavar="MODEL", help="Measure this ARPA file or grammar on TEXT.")
@click.option("--json", "as_json", is_flag=True, help="Print the result of --perplexity as JSON.")
@tier_option
@common
def command(
    text: Path,
    output: Path | None,
    order: int,
    vocabulary: Path | None,
    phones: bool,
    lexicon_paths: tuple[Path, ...],
    alphabet: str | None,
    ids: bool,
    mix: tuple[Path, ...],
    weights: list[float] | None,
    held_out: Path | None,
    blocks: bool,
    model: Path | None,
    as_json: bool,
    tiers: tuple[str, ...],
) -> None:
    """Build a Kneser-Ney n-gram model in ARPA format, or measure a model's perplexity.

    TEXT is prose, a file of one sentence a line, a table, any transcript or a corpus. Punctuation and remarks in
    brackets are dropped. Words are spelled as in --vocabulary, or else in small letters. With --mix, TEXT may be an
    ARPA file too; an ARPA file keeps its own order and words.

    \b
    Example:
      asrport lm stories.txt --vocabulary lexicon.txt -o lm.arpa
      asrport lm stories.txt --mix news.arpa --held-out more-stories.txt -o lm.arpa
      asrport lm held-out.txt --perplexity lm.arpa
      asrport lm stories.txt --phones --lexicon lexicon.txt -o phones.arpa
      asrport lm examples.txt --blocks -o network.slf
    """
    _check_usage(click.get_current_context())
    from asrport.formats.dictionary import read_word_list
    from asrport.lm.blocks import block_chain
    from asrport.lm.grammar import write_network
    from asrport.lm.kneser_ney import estimate
    from asrport.lm.mixing import mix_sources
    from asrport.lm.ngram import write_ngram
    from asrport.lm.perplexity import measure_perplexity, read_language_model, vocabulary_of
    from asrport.lm.sentences import in_phones, read_examples, read_sentences
    from asrport.phonetics.lexicon import read_lexicon

    claim(output, _PERPLEXITY if model else _LANGUAGE_MODEL)
    words = read_word_list(vocabulary) if vocabulary else None
    if lexicon := read_lexicon(lexicon_paths, alphabet).without_final_pauses() if phones else None:
        words = list(lexicon.phones)

    def read(path: Path, known: Iterable[str]) -> "list[Phrase]":
        sentences = read_sentences(path, Skipped(), lexicon.entries if lexicon else known, ids, tier=tiers)
        return in_phones(sentences, lexicon) if lexicon else sentences

    if model:
        measured = read_language_model(model)
        result = measure_perplexity(measured, read(text, vocabulary_of(measured)))
        report = json.dumps({"perplexity": result.perplexity, **asdict(result)}) if as_json else _describe(result)
        write_text(output, report + "\n")
    elif blocks:
        examples = read_examples(text, words or ())
        network = block_chain(examples)
        write_network(output, network)
        log.info(
            "On the examples, %s", _describe(measure_perplexity(network, [sum(example, ()) for example in examples]))
        )
    elif mix:
        ngram = mix_sources((text, *mix), read, order, words, weights, held_out)
        write_ngram(output, ngram)
        log.info("%d words and %d n-grams", len(ngram.vocabulary), len(ngram.arc_word))
    else:
        sentences = read(text, words or ())
        ngram = estimate(sentences, order, words)
        write_ngram(output, ngram)
        log.info(
            "%d words and %d n-grams from %d sentences", len(ngram.vocabulary), len(ngram.arc_word), len(sentences)
        )


def _check_usage(ctx: click.Context) -> None:
    options = [p for p in ctx.command.params if ctx.get_parameter_source(p.name or "") is ParameterSource.COMMANDLINE]
    given = {option.opts[-1] for option in options}
    for mode, others in {
        "--perplexity": {"--blocks", "--order", "--vocabulary", "--mix"},
        "--blocks": {"--order", "--ids", "--mix"},
        "--phones": {"--blocks", "--vocabulary"},
        "--weights": {"--held-out"},
    }.items():
        if mode in given and given & others:
            raise click.UsageError(f"{mode} does not go with {min(given & others)}")
    needs = {"--json": "--perplexity", "--weights": "--mix", "--held-out": "--mix"}
    for option, needed in (needs | {"--phones": "--lexicon", "--lexicon": "--phones"}).items():
        if option in given and needed not in given:
            raise click.UsageError(f"{option} needs {needed}")
    if (weights := ctx.params["weights"]) and len(weights) != (count := 1 + len(ctx.params["mix"])):
        raise click.UsageError(f"--weights needs {count} numbers: one for TEXT, and one for each --mix")
    # The rule for outputs would refuse this too, but scripts know it as bad usage.
    output = ctx.params["output"]
    inputs = filter(None, (ctx.params[name] for name in ("text", "vocabulary", "model")))
    if output and output.is_file() and any(path.exists() and path.samefile(output) for path in inputs):
        raise click.UsageError(f"-o would replace the input {output}; choose another name")


def _describe(result: "Perplexity") -> str:
    value = "undefined" if result.perplexity is None else f"{result.perplexity:.2f}"
    return (
        f"perplexity {value}: {result.sentences} sentences ({result.unaccepted_sentences} not accepted), "
        f"{result.words} words ({result.unknown_words} unknown)"
    )
