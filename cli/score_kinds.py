"""What `asrport score` does with one test set, for each kind of file."""

import gc
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from asrport.errors import InputError, log
from asrport.evaluation.file_kinds import are_textgrids, is_hit_table, is_rttm
from asrport.evaluation.results import Record, SetResult, format_figures
from asrport.formats.output import write_text

from .options import claim

_FOR_ALL = {"output", "form", "as_json", "sets", "names", "strict", "speakers", "tier"}
_FOR_KIND = {
    "TextGrids": {"report", "corpus", "ignore"},
    "RTTM files": {"collar", "uem", "ref_format", "hyp_format"},
    "tables of hits": {"queries", "threshold", "duration", "ref_format", "hyp_format"},
}
_OWNERS = {name: kind for kind, names in _FOR_KIND.items() for name in names}
_NOT_FOR_TRANSCRIPTS = {"collar", "uem", "queries", "threshold", "duration"}


def score_set(reference: Path, hypotheses: list[Path], names: list[str], options: dict[str, Any]) -> SetResult:
    """Score the systems on one test set, by the measure that suits their files."""
    first, layout = hypotheses[0], options["hyp_format"]
    if layout == "hits" or (not layout and (options["queries"] or is_hit_table(first))):
        kind, scorer = "tables of hits", _score_hits
    elif "rttm" in (options["ref_format"], layout) or is_rttm(reference) or is_rttm(first):
        kind, scorer = "RTTM files", _score_turns
    elif not options["unit"] and are_textgrids(reference, first):
        kind, scorer = "TextGrids", _score_boundaries
    else:
        kind, scorer = "transcripts", _score_words
    _refuse_misplaced(kind, options)
    if options["report"]:
        from asrport.evaluation.report import REPORT_PAGE

        claim(options["report"], REPORT_PAGE)
    result = scorer(reference, hypotheses, names, options)
    for record, path in zip(result.records, hypotheses, strict=True):
        record["hypothesis"] = "stdin" if str(path) == "-" else str(path)
    return result


def _refuse_misplaced(kind: str, options: dict[str, Any]) -> None:
    """Refuse an option on the command line that does nothing for this kind of file."""
    misplaced = options.keys() - _FOR_ALL - _FOR_KIND[kind] if kind in _FOR_KIND else _NOT_FOR_TRANSCRIPTS
    context, typed = click.get_current_context(), click.core.ParameterSource.COMMANDLINE
    for option in context.command.params:
        if option.name in misplaced and context.get_parameter_source(option.name) is typed:
            owner = _OWNERS[option.name] if option.name in _NOT_FOR_TRANSCRIPTS else "transcripts"
            raise click.UsageError(f"{option.opts[0]} is for {owner}, not for {kind}")
    if options["form"] == "htk" and kind in _FOR_KIND:
        raise click.UsageError(f"--format htk is for transcripts, not for {kind}")


def _score_words(reference: Path, hypotheses: list[Path], names: list[str], options: dict[str, Any]) -> SetResult:
    from asrport.evaluation import word_summary
    from asrport.evaluation.scoring import ScoringRules, score_files
    from asrport.evaluation.units import ScoringUnits

    lexicon = None
    if options["lexicon"]:
        from asrport.phonetics.lexicon import read_lexicon

        lexicon = read_lexicon(options["lexicon"], options["alphabet"])
    unit = options["unit"] or ("phone" if options["lexicon"] else "word")
    spelling = "ignore", "case_sensitive", "strip_punctuation", "optional_words", "spaces", "equal", "strip_contexts"
    rules = ScoringRules(
        ScoringUnits(unit, lexicon, **{key: options[key] for key in spelling}),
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
    scores = [replace(one, name=n) for one, n in zip(score_files(reference, hypotheses, rules), names, strict=True)]
    if len(scores) > 1 or options["bootstrap"] or options["resample"] or options["report"]:
        baselines = [index for index, name in enumerate(names) if {name, "all"} & set(options["against"])]
        systems = word_summary.with_significance(scores, options["resample"] or "utterance", baselines or [0])
    else:
        systems = [word_summary.System(scores[0])]
    if options["report"]:
        from asrport.evaluation.score_report import word_report

        write_text(options["report"], word_report(reference, systems, options["corpus"]))
    detail = word_summary.Detail(options["speakers"], options["diff"], options["confusions"], options["matrix"])
    shown = detail if options["form"] == "json" else word_summary.Detail(detail.speakers)
    records = [word_summary.summary_json(system, shown, names[0]) for system in systems]
    return SetResult(records, word_summary.format_summary(systems, detail, options["form"]), "wer", "speakers")


def _score_boundaries(reference: Path, hypotheses: list[Path], names: list[str], options: dict[str, Any]) -> SetResult:
    from asrport.evaluation.boundaries import boundaries_json, format_boundaries, score_boundaries

    tier = ("phones", *options["tier"])[-1]
    scored = (score_boundaries(reference, path, tier, options["ignore"]) for path in hypotheses)
    systems = [replace(one, name=name) for one, name in zip(scored, names, strict=True)]
    if options["report"]:
        from asrport.evaluation.score_report import boundary_report

        write_text(options["report"], boundary_report(reference, systems, options["corpus"]))
    text = format_boundaries(systems, options["speakers"])
    return SetResult(list(map(boundaries_json, systems)), text, "mean_ms", "folders")


def _score_turns(reference: Path, hypotheses: list[Path], names: list[str], options: dict[str, Any]) -> SetResult:
    from asrport.evaluation.diarization_errors import read_turns, score_turns
    from asrport.formats.annotation.rttm import read_uem

    if not (turns := read_turns(reference, options["tier"])):
        raise InputError("holds no speaker's turn", "give the reference first, and then the hypotheses", reference)
    uem = read_uem(options["uem"]) if options["uem"] else []
    records = [
        score_turns(turns, read_turns(path, options["tier"], True), str(path), options["collar"], uem)
        for path in hypotheses
    ]
    keys = ["der", "missed", "false_alarm", "confusion", "speech_seconds"]
    return _as_tables(records, names, keys, "recordings", options["speakers"])


def _score_hits(reference: Path, hypotheses: list[Path], names: list[str], options: dict[str, Any]) -> SetResult:
    from asrport.evaluation.keyword_errors import KeywordReference, read_spoken_words, score_hits, speech_seconds
    from asrport.formats.hits import read_hits, read_queries

    if options["ref_format"] == "rttm" or is_rttm(reference) or is_hit_table(reference):
        raise InputError("is not a transcript", "give the transcripts first, and then the hits", reference)
    passages = read_spoken_words(reference, options["ref_format"], options["tier"])
    tables = [read_hits(path) for path in hypotheses]
    if not options["queries"]:
        log.warning("a query with no hit is not counted, which flatters the figures; list them all with --queries")
    queries = read_queries(options["queries"]) if options["queries"] else [h.query for hits in tables for h in hits]
    said, seconds = KeywordReference(passages), options["duration"] or speech_seconds(reference, passages)
    records = [
        score_hits(said, hits, queries, str(path), seconds, options["threshold"])
        for hits, path in zip(tables, hypotheses, strict=True)
    ]
    keys = ["map", "atwv", "mtwv", "mtwv_threshold", "queries", "occurrences", "hits", "correct", "by"]
    return _as_tables(records, names, keys, "by_query", options["speakers"])


def _as_tables(records: list[Record], names: list[str], keys: list[str], parts: str, with_parts: bool) -> SetResult:
    """Return the records with a text: a row of these keys for each, after a table of its parts if `with_parts`."""
    named = list(zip(names, records, strict=True))
    tables = [
        format_figures(f"in {name}", record[parts].items(), list(next(iter(record[parts].values()))))
        for name, record in named
        if with_parts
    ]
    return SetResult(records, "\n".join([*tables, format_figures("hypothesis", named, keys)]), keys[0], parts)
