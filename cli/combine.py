"""`asrport combine`."""

from pathlib import Path
from typing import Literal

import click

from asrport.api.tasks import TaskSource
from asrport.errors import log
from asrport.workers.job import Job

from .corpus_options import CorpusSource, corpus_options
from .lexicon_options import lexicon_options
from .options import OUTPUT, PATH, batch, claim, common
from .task_options import require_task, task_options


@click.command()
@click.argument("paths", type=PATH, nargs=-1, required=True, metavar="MODEL... CORPUS")
@task_options
@lexicon_options
@click.option("--weights", "weights_path", type=PATH, metavar="FILE", help="Recognise with weights fitted earlier.")
@click.option(
    "--fit",
    "objective",
    type=click.Choice(["smooth", "errors"]),
    default="smooth",
    show_default=True,
    help="What fitting lowers: a smoothed count of word errors, or the count itself.",
)
@click.option(
    "--absolute",
    is_flag=True,
    help="Fit to each class's own log-likelihood, as Byrne et al. do, not to its gain over one path.",
)
@click.option(
    "--level",
    type=click.Choice(["sentence", "class"]),
    default="class",
    show_default=True,
    help="Which of the --weights choose the words: one a model, or one each for vowels, consonants and silence.",
)
@click.option(
    "--lists",
    type=click.Choice(["all", "first"]),
    default="all",
    show_default=True,
    help="Which models decode. The others only rescore.",
)
@click.option(
    "--nbest",
    type=click.IntRange(1, 10_000),
    default=1000,
    show_default=True,
    metavar="N",
    help="Sentences from each model that decodes.",
)
@click.option("-o", "--output", type=OUTPUT, metavar="FILE", help="The weights or words.  [default: standard output]")
@corpus_options
@batch
@common
def command(
    paths: tuple[Path, ...],
    task_source: TaskSource,
    lexicon_paths: tuple[Path, ...],
    alphabet: str | None,
    weights_path: Path | None,
    objective: Literal["smooth", "errors"],
    absolute: bool,
    level: str,
    lists: str,
    nbest: int,
    output: Path | None,
    corpus_source: CorpusSource,
    job: Job,
) -> None:
    """Fit the weights of several models on a held-out corpus, or with --weights recognise another.

    Each model uses its own lexicon unless --lexicon is given. If there are transcripts, a table gives the error rate
    of each model, both combinations and the oracle: on standard output with -o, and else on standard error. With
    --phones, the errors are those of phones, and a corpus's own lexicon comes before the models'.

    \b
    Example:
      asrport combine ported trained dev --lm lm.arpa -o weights.tsv
      asrport combine ported trained test --lm lm.arpa --weights weights.tsv -o test.txt
    """
    require_task(task_source)
    model_paths, corpus_path = (paths, None) if corpus_source.script else (paths[:-1], paths[-1])
    if not model_paths:
        raise click.UsageError("Give the models, and then a CORPUS.")
    from asrport.combining.candidates import Member, NbestOptions, gather_candidates
    from asrport.combining.combination import (
        GradedLists,
        best_sentences,
        check_transcribed,
        fit,
        is_absolute,
        load_weights,
        report,
    )
    from asrport.decoding.corpus_decoder import format_text
    from asrport.decoding.result_files import results_kind
    from asrport.evaluation.tables import format_table
    from asrport.formats.combination_weights import WEIGHTS_TABLE, format_weights
    from asrport.formats.output import write_text
    from asrport.mapping.model_lexicon import model_and_lexicon
    from asrport.model.folder import load_model

    given = load_weights(weights_path, len(model_paths)) if weights_path else None
    absolute = is_absolute(given) if given else absolute
    corpus = corpus_source.read(corpus_path, job.skipped)
    if given:
        claim(output, results_kind(corpus), reads=corpus.lexicon)
    else:
        claim(output, WEIGHTS_TABLE)
        check_transcribed(corpus)
    members, lexicons = [], []
    for path in model_paths:
        model = task_source.tuned(load_model(path))
        read = corpus if task_source.phones or not model.lexicon else None
        model, lexicon = model_and_lexicon(model, lexicon_paths, alphabet, read)
        lexicons.append(lexicon)
        members.append(Member(str(path), model, task_source.task(model, lexicon)))
    listing = NbestOptions(nbest, len(members) if lists == "all" else 1, task_source.pruning, absolute)
    candidates, task = gather_candidates(members, corpus.utterances, listing, job), members[0].task
    judged = GradedLists.of(candidates, task, lexicons[0])
    weights = given or fit(members, judged, objective, absolute)
    write_text(
        output,
        format_text(best_sentences(candidates, task, given.systems[level])) if given else format_weights(weights),
    )
    if judged:
        show = click.echo if output and str(output) != "-" else log.info
        show(format_table(report(members, judged, weights)).rstrip())
