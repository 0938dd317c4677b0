"""`asrport score`."""

import gc
import json
import re
from pathlib import Path
from typing import Any

import click

from asrport.evaluation.grid_files import are_textgrids
from asrport.formats.output import write_text

from .lexicon_options import alphabet_option
from .options import OUTPUT, PATH, claim, common

_FORMAT = click.Choice(["text", "trn", "mlf", "ctm", "stm", "lines"])
_FOR_TEXTGRIDS = {"report", "corpus", "speakers", "ignore", "tier"}


def _compile(ctx: click.Context, param: click.Parameter, pattern: str | None) -> re.Pattern[str] | None:
    try:
        return re.compile(pattern) if pattern else None
    except re.error as error:
        raise click.BadParameter(str(error)) from None


@click.command()
@click.argument("reference", metavar="REF", type=PATH)
@click.argument("hypotheses", metavar="HYP...", type=PATH, nargs=-1, required=True)
@click.option("--json", "as_json", is_flag=True, help="Print JSON: an object, or a list of them for several HYP.")
@click.option("--speakers", "--folders", is_flag=True, help="Add a table by speaker; for TextGrids, by folder.")
@click.option("--diff", is_flag=True, help="Show each utterance that has errors, aligned with its reference.")
@click.option("--confusions", type=click.IntRange(0), default=0, metavar="N", help="List the N commonest errors.")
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
@click.option("--optional-words", is_flag=True, help="A word in brackets, as (uh), may be left out (sclite's -D).")
@click.option("--fragments", is_flag=True, help="A fragment, as th-, matches a word that completes it (sclite's -F).")
@click.option("--only-common", is_flag=True, help="Score only the utterances that both files have.")
@click.option("--ref-format", type=_FORMAT, help="The format of REF.  [default: from its content]")
@click.option("--hyp-format", type=_FORMAT, help="The format of HYP.  [default: from its content]")
@click.option("--speaker-pattern", metavar="REGEX", callback=_compile, help="Finds the speaker in an id, as '^...'.")
@click.option(
    "--tier",
    metavar="NAME",
    multiple=True,
    help="The tier to compare.  [default: phones for boundaries, and else those of what was said]",
)
@common
def command(reference: Path, hypotheses: tuple[Path, ...], as_json: bool, **options: Any) -> None:
    """Count errors in words, characters or phones, or measure boundary errors between TextGrids.

    REF and HYP are `id word word ...` lines, trn, MLF, CTM, STM, ELAN files, subtitles, tables or corpus folders, in
    any pairing; `-` is standard input. Two TextGrids, or folders of them, give boundary errors unless --unit is given.

    \b
    Examples:
      asrport decode model test --lm lm.arpa | asrport score test/text -
      asrport score corrected drafts --unit character --spaces --strip-punctuation
      asrport score test before.txt after.txt --speakers
      asrport score corrected-textgrids aligned-textgrids --report boundaries.html
    """
    if [str(path) for path in (reference, *hypotheses)].count("-") > 1:
        raise click.UsageError("only one file can be standard input")
    if options["corpus"] and not options["report"]:
        raise click.UsageError("--corpus is for --report")
    if options["report"] and not options["report"].name.lower().endswith((".html", ".htm")):
        raise click.UsageError("the name for --report must end in .html")
    if options["spaces"] and options["unit"] != "character":
        raise click.UsageError("--spaces is for --unit character")
    if options["report"]:
        from asrport.evaluation.report import REPORT_PAGE

        claim(options["report"], REPORT_PAGE)
    is_grids = not options["unit"] and are_textgrids(reference, hypotheses[0])
    result = (_score_boundaries if is_grids else _score_words)(reference, hypotheses, as_json, options)
    if not isinstance(result, str):
        result = json.dumps(result if len(result) > 1 else result[0], ensure_ascii=False, indent=2) + "\n"
    write_text(None, result)


def _given(names: set[str]) -> list[str]:
    """Return the flags of those of these options that are on the command line."""
    context, typed = click.get_current_context(), click.core.ParameterSource.COMMANDLINE
    options = context.command.params
    return [p.opts[0] for p in options if p.name in names and context.get_parameter_source(p.name) is typed]


def _score_words(
    reference: Path, hypotheses: tuple[Path, ...], as_json: bool, options: dict[str, Any]
) -> str | list[dict[str, Any]]:
    from asrport.evaluation import word_summary
    from asrport.evaluation.scoring import ScoringRules, score_files
    from asrport.evaluation.units import Units

    lexicon = None
    if options["lexicon"]:
        from asrport.phonetics.lexicon import read_lexicon

        if options["unit"] not in (None, "phone"):
            raise click.UsageError("--lexicon is for --unit phone")
        lexicon = read_lexicon(options["lexicon"], options["alphabet"])
    rules = ScoringRules(
        Units(
            options["unit"] or ("phone" if options["lexicon"] else "word"),
            lexicon,
            options["ignore"],
            options["case_sensitive"],
            options["strip_punctuation"],
            options["optional_words"],
            options["spaces"],
        ),
        weights=options["weights"] or ("equal" if options["spaces"] else "sclite"),
        fragments=options["fragments"],
        reference_layout=options["ref_format"],
        hypothesis_layout=options["hyp_format"],
        speaker_pattern=options["speaker_pattern"],
        only_common=options["only_common"],
        tiers=options["tier"],
    )
    gc.disable()  # searching a million words for cycles, again and again, takes a third of the time
    click.get_current_context().call_on_close(gc.enable)
    scores = score_files(reference, hypotheses, rules)
    if len(scores) > 1 or options["bootstrap"] or options["resample"] or options["report"]:
        systems = word_summary.with_significance(scores, options["resample"] or "utterance")
    else:
        systems = [word_summary.System(scores[0])]
    if options["report"]:
        from asrport.evaluation.score_report import word_report

        write_text(options["report"], word_report(reference, systems, options["corpus"]))
    detail = word_summary.Detail(options["speakers"], options["diff"], options["confusions"])
    if as_json:
        return [word_summary.summary_json(system, detail) for system in systems]
    return word_summary.format_summary(systems, detail)


def _score_boundaries(
    reference: Path, hypotheses: tuple[Path, ...], as_json: bool, options: dict[str, Any]
) -> str | list[dict[str, Any]]:
    from asrport.evaluation.boundaries import boundaries_json, format_boundaries, score_boundaries

    if misplaced := _given(options.keys() - _FOR_TEXTGRIDS):
        raise click.UsageError(f"{misplaced[0]} is for transcripts, not for TextGrids")
    tier = ("phones", *options["tier"])[-1]
    systems = [score_boundaries(reference, path, tier, options["ignore"]) for path in hypotheses]
    if options["report"]:
        from asrport.evaluation.score_report import boundary_report

        write_text(options["report"], boundary_report(reference, systems, options["corpus"]))
    return list(map(boundaries_json, systems)) if as_json else format_boundaries(systems, options["speakers"])
