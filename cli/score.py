"""`asrport score`."""

import math
import re
from pathlib import Path
from typing import Any

import click

from asrport.errors import InputError, some_of
from asrport.formats.output import write_text

from .lexicon_options import alphabet_option
from .options import OUTPUT, PATH, claim, common

_FORMATS = ["text", "trn", "mlf", "ctm", "stm", "lines", "rttm"]
_SET = "{set}"
_BY_SET = "report", "corpus", "queries", "uem"  # the options whose paths may hold {set} too


def _number(text: str) -> float:
    if not math.isfinite(value := float(text)) or value < 0:
        raise ValueError(f"{text} is not a number of 0 or more")
    return value


def _compile(ctx: click.Context, param: click.Parameter, pattern: str | None) -> re.Pattern[str] | None:
    try:
        return re.compile(pattern) if pattern else None
    except re.error as error:
        raise click.BadParameter(str(error)) from None


@click.command()
@click.argument("reference", metavar="REF", type=PATH)
@click.argument("hypotheses", metavar="HYP...", type=PATH, nargs=-1, required=True)
@click.option("-o", "--output", type=OUTPUT, help="Where the scores go.  [default: standard output]")
@click.option(
    "--format",
    "form",
    type=click.Choice(["text", "tsv", "json", "htk"]),
    help="`htk` is the two summary lines of HResults.  [default: by the ending of -o, or else text]",
)
@click.option("--set", "sets", multiple=True, metavar="NAME", help="A test set, put for {set} in paths. Repeat it.")
@click.option(
    "--name", "names", multiple=True, metavar="NAME", help="The name of each HYP in turn.  [default: its path]"
)
@click.option("--against", multiple=True, metavar="NAME", help="Test against this HYP, or `all`.  [default: the first]")
@click.option("--strict", is_flag=True, help="Finish, but exit with 1 if anything is unpaired or the rate is in doubt.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON: an object, or a list of them for several HYP.")
@click.option(
    "--speakers", "--folders", "--parts", is_flag=True, help="Add rows by speaker; or by folder, recording or query."
)
@click.option("--diff", is_flag=True, help="Show each utterance that has errors, aligned with its reference.")
@click.option("--confusions", type=click.IntRange(0), default=0, metavar="N", help="List the N commonest errors.")
@click.option("--matrix", "-p", is_flag=True, help="Add the whole confusion matrix.")
@click.option("--bootstrap", is_flag=True, help="Add a 95 % interval. Several HYP always get one, and a paired test.")
@click.option(
    "--resample",
    type=click.Choice(["utterance", "speaker"]),
    help="What the interval and the test take to be independent.  [default: utterance]",
)
@click.option("--report", type=OUTPUT, metavar="FILE.html", help="Also write a self-contained page.")
@click.option("--corpus", type=PATH, help="The recordings, to see and hear the worst ones in the report.")
@click.option(
    "--unit",
    type=click.Choice(["word", "character", "phone"]),
    help="What is counted.  [default: word, or phone with --lexicon]",
)
@click.option("--spaces", is_flag=True, help="With --unit character, count the spaces between words too.")
@click.option("--lexicon", type=PATH, multiple=True, help="Turn words into phones. A file of phones stays as it is.")
@alphabet_option
@click.option(
    "--weights",
    type=click.Choice(["sclite", "htk", "equal"]),
    help="Costs of a substitution and of a gap: 4 and 3, 10 and 7, or 1 and 1.  [default: sclite; equal with --spaces]",
)
@click.option("--case-sensitive", is_flag=True, help="Count a difference of case as an error, as phones always do.")
@click.option("--strip-punctuation", is_flag=True, help="Drop punctuation, except what a word has inside it.")
@click.option("--ignore", multiple=True, metavar="LABEL", help="Drop this label from both sides. May be repeated.")
@click.option("--equal", "-e", nargs=2, multiple=True, metavar="A B", help="Count label B as A. May be repeated.")
@click.option("--strip-contexts", "-s", is_flag=True, help="Count a phone in context, as a-b+c, as b.")
@click.option("--optional-words", is_flag=True, help="A word in brackets, as (uh), may be left out (sclite's -D).")
@click.option("--fragments", is_flag=True, help="A fragment, as th-, matches a word that completes it (sclite's -F).")
@click.option("--only-common", is_flag=True, help="Score only the utterances that both files have.")
@click.option("--ref-format", type=click.Choice(_FORMATS), help="The format of REF.  [default: from its content]")
@click.option("--hyp-format", type=click.Choice([*_FORMATS, "hits"]), help="The format of HYP.  [default: likewise]")
@click.option("--speaker-pattern", metavar="REGEX", callback=_compile, help="Finds the speaker in an id, as '^...'.")
@click.option(
    "--tier",
    metavar="NAME",
    multiple=True,
    help="The tier to compare.  [default: phones for boundaries, and else those of what was said]",
)
@click.option(
    "--collar",
    type=_number,
    default=0.0,
    metavar="SECONDS",
    help="RTTM: left out on each side of a boundary.  [default: 0]",
)
@click.option("--uem", type=PATH, help="RTTM: the stretches to score.  [default: from the first turn to the last]")
@click.option("--queries", "--words", type=PATH, help="Hits: all that were searched for, one on each line.")
@click.option("--threshold", type=_number, default=0.5, metavar="P", help="Hits: ATWV's lowest score.  [default: 0.5]")
@click.option(
    "--duration", type=_number, metavar="SECONDS", help="Hits: the length of the speech.  [default: from REF]"
)
@common
def command(reference: Path, hypotheses: tuple[Path, ...], **options: Any) -> None:
    """Count errors in words, characters or phones, in boundaries, in who speaks, or in keyword hits.

    REF and HYP are `id word word ...` lines, trn, MLF, CTM, STM, ELAN files, subtitles, tables or corpus folders, in
    any pairing; `-` is standard input. Two TextGrids, or folders of them, give boundary errors unless --unit is given.
    RTTM files give the diarization error rate. A table of hits gives average precision and term-weighted value.

    \b
    Examples:
      asrport decode model test --lm lm.arpa | asrport score test/text -
      asrport score corrected drafts --unit character --spaces --strip-punctuation
      asrport score test before.txt after.txt --speakers
      asrport score {set} old/{set}.txt new/{set}.txt --set dev --set test -o table.tsv
      asrport score corrected-textgrids aligned-textgrids --report boundaries.html
      asrport score turns.rttm found.rttm --collar 0.25
      asrport score test hits.tsv --queries words.txt
    """
    from asrport.evaluation import results

    from .score_kinds import score_set

    output, sets = options["output"], list(dict.fromkeys(options["sets"]))
    by_suffix = {".tsv": "tsv", ".json": "json"}.get(output.suffix.lower() if output else "", "text")
    options["form"] = form = "json" if options["as_json"] else options["form"] or by_suffix
    names = list(options["names"]) or ["stdin" if str(path) == "-" else str(path) for path in hypotheses]
    _check_usage(reference, hypotheses, names, options)
    claim(output, results.SCORES)
    scored = {}
    for name in sets or [""]:
        own = options | {key: _in_set(options[key], name) for key in _BY_SET if options[key]}
        scored[name] = score_set(_in_set(reference, name), [_in_set(path, name) for path in hypotheses], names, own)
    records = results.labelled(scored, names)
    if form == "json":
        text = results.format_json(records if sets or options["names"] else scored[""].records, bool(sets))
    elif form == "tsv" and not options["matrix"]:
        text = results.format_records(records, next(iter(scored.values())).parts if options["speakers"] else "")
    else:
        text = results.format_sets(scored, names)
    write_text(output, text)
    if options["strict"] and (faults := results.faults(records)):
        raise InputError(some_of(faults, 4), "mend what the warnings name, or drop --strict")


def _in_set(path: Path, name: str) -> Path:
    return Path(str(path).replace(_SET, name)) if name else path


def _check_usage(reference: Path, hypotheses: tuple[Path, ...], names: list[str], options: dict[str, Any]) -> None:
    report, sets, is_tsv = options["report"], options["sets"], options["form"] == "tsv"
    paths = [str(path) for path in (reference, *hypotheses)]
    problems = {
        "only one file can be standard input": paths.count("-") > 1,
        "--corpus is for --report": options["corpus"] and not report,
        "the name for --report must end in .html": report and not report.name.lower().endswith((".html", ".htm")),
        "--spaces is for --unit character": options["spaces"] and options["unit"] != "character",
        "--lexicon is for --unit phone": options["lexicon"] and options["unit"] not in (None, "phone"),
        "--set needs a name": "" in sets,
        f"with --set, each HYP and --report must have {_SET} in its path": sets
        and not all(_SET in path for path in (*paths[1:], str(report or _SET))),
        f"name each test set for {_SET} with --set": not sets and _SET in paths[1] and not hypotheses[0].exists(),
        "give each HYP a --name of its own": options["names"] and not len(set(names)) == len(names) == len(hypotheses),
        f"--against must be `all` or one of {some_of(names)}": not set(options["against"]) <= {*names, "all"},
        "--against needs two HYP or more": options["against"] and len(hypotheses) < 2,
        "TSV has no place for --diff or --confusions": is_tsv and (options["diff"] or options["confusions"]),
        "TSV holds the --matrix of one HYP alone": is_tsv and options["matrix"] and (sets or len(hypotheses) > 1),
    }
    if problem := next((message for message, is_so in problems.items() if is_so), None):
        raise click.UsageError(problem)
