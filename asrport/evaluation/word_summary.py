"""Error rates as tables, aligned differences and JSON."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from asrport.errors import InputError, log
from asrport.evaluation.scoring import ScoredUtterance, Scores
from asrport.evaluation.tables import Cell, Table, format_table, pad, printable, width
from asrport.evaluation.word_errors import Counts, Step
from asrport.formats.table import format_tsv

if TYPE_CHECKING:
    from asrport.evaluation.significance import Comparison, Interval

_LINE_WIDTH = 110
_MAX_LABELS = 1000
_KINDS = {"S": "substitution", "D": "deletion", "I": "insertion"}


class System(NamedTuple):
    """One system's scores, with their confidence interval and a comparison with each baseline, by its name."""

    scores: Scores
    interval: "Interval | None" = None
    comparisons: Mapping[str, "Comparison"] = {}


class Detail(NamedTuple):
    """What is shown beside the totals."""

    speakers: bool = False
    differences: bool = False
    confusions: int = 0
    matrix: bool = False


def with_significance(systems: Sequence[Scores], block: str, baselines: Sequence[int] = (0,)) -> list[System]:
    """Return the systems with confidence intervals, and comparisons with those at the indices `baselines`.

    `block` is `utterance` or `speaker`.
    """
    from asrport.evaluation.significance import compare, wer_interval  # NumPy is slow to import

    blocks = [s.speakers if block == "speaker" else {u.segment.id: u.counts for u in s.utterances} for s in systems]
    if min(map(len, blocks)) < 2:
        log.warning("an interval needs at least two %ss, so none is given", block)
        return [System(scores) for scores in systems]
    return [
        System(scores, wer_interval(own), {systems[n].name: compare(blocks[n], own) for n in baselines if n != index})
        for index, (scores, own) in enumerate(zip(systems, blocks, strict=True))
    ]


def rate_name(scores: Scores) -> str:
    """Return WER, CER or PER, according to the unit that was scored."""
    return f"{scores.rules.units.name[0].upper()}ER"


def _count_columns(scores: Scores) -> list[str]:
    return [f"{scores.rules.units.name}s", "correct", "sub", "del", "ins", f"{rate_name(scores)} %"]


def _count_cells(counts: Counts) -> list[Cell]:
    return [counts.words, counts.correct, counts.substitutions, counts.deletions, counts.insertions, counts.wer]


def format_interval(interval: "Interval", sign: str = "") -> str:
    """Return the interval as `low to high`. A `sign` of `+` shows the sign of positive numbers too."""
    return f"{interval.low:{sign}.1f} to {interval.high:{sign}.1f}"


def systems_table(systems: Sequence[System]) -> Table:
    """Return a table with each system's counts, error rate, and any interval and comparison."""
    columns = ["hypothesis", *_count_columns(systems[0].scores)]
    bars = columns[-1:]
    names = list(dict.fromkeys(system.scores.name for system in systems))
    baselines = [name for name in names if any(name in system.comparisons for system in systems)]
    if systems[0].interval:
        columns += ["95 % interval", *(f"against {'the first' if baselines == names[:1] else n}" for n in baselines)]
    rows = []
    for scores, interval, comparisons in systems:
        row = [scores.name, *_count_cells(scores.total)]
        if interval:
            row += [format_interval(interval), *(_format_comparison(comparisons.get(name)) for name in baselines)]
        rows.append(row)
    return Table("Systems", columns, rows, bars)


def _format_comparison(comparison: "Comparison | None") -> str:
    if comparison is None:
        return ""
    chance = "p < 0.001" if comparison.p_value < 0.001 else f"p = {comparison.p_value:.3f}"
    return f"{comparison.difference:+.1f} ({format_interval(comparison.interval, '+')}), {chance}"


def speakers_table(scores: Scores) -> Table:
    """Return a table with each speaker's counts and error rate."""
    columns = ["speaker", *_count_columns(scores)]
    rows = [[speaker, *_count_cells(counts)] for speaker, counts in scores.speakers.items()]
    return Table("Errors by speaker", columns, rows, columns[-1:])


def confusions_table(scores: Scores, limit: int) -> Table:
    """Return a table of the `limit` commonest errors."""
    rows: list[list[Cell]] = [
        [step.reference or "", step.hypothesis or "", _KINDS[step.kind], count]
        for step, count in scores.confusions(limit)
    ]
    return Table("Commonest confusions", ["reference", "hypothesis", "error", "times"], rows, ["times"])


def matrix_table(scores: Scores) -> Table:
    """Return the confusion matrix: a row for each token of the reference, and a column for each one recognised."""
    counts = scores.confusion_matrix()
    labels = sorted({label for pair in counts for label in pair if label is not None})
    if len(labels) > _MAX_LABELS:
        raise InputError(f"{len(labels)} labels are too many for a matrix", "give --json or --confusions", scores.name)
    rows: list[list[Cell]] = [
        [ref or "(ins)", *(counts[ref, hyp] for hyp in (*labels, None))] for ref in (*labels, None)
    ]
    return Table("Confusion matrix", ["reference", *labels, "(del)"], rows)


def format_hresults(scores: Scores) -> str:
    """Return the two summary lines of HTK's HResults."""
    total, count, wrong = scores.total, len(scores.utterances), len(scores.wrong)
    correct, accuracy = (100 * n / max(total.words, 1) for n in (total.correct, total.correct - total.insertions))
    return (
        f"SENT: %Correct={100 * (count - wrong) / max(count, 1):.2f} [H={count - wrong}, S={wrong}, N={count}]\n"
        f"WORD: %Corr={correct:.2f}, Acc={accuracy:.2f} [H={total.correct}, D={total.deletions}, "
        f"S={total.substitutions}, I={total.insertions}, N={total.words}]\n"
    )


def format_summary(systems: Sequence[System], detail: Detail, form: str = "text") -> str:
    """Return the details of each system as text, with the totals last, where they are easiest to see.

    In the form `htk`, each system's totals are HResults's two lines. `tsv` is the first one's matrix alone, if that is
    asked for. The other forms are made from `summary_json`, and have no text.
    """
    if form == "tsv" and detail.matrix:
        table = matrix_table(systems[0].scores)
        return format_tsv(map(str, row) for row in (table.columns, *table.rows))
    if form not in ("text", "htk"):
        return ""
    parts, as_htk = [], form == "htk"
    for scores, _, _ in systems:
        if len(systems) > 1 and (as_htk or any(detail)):
            parts.append(f"== {printable(scores.name)}\n")
        if detail.differences:
            parts += map(format_differences, scores.wrong)
        if detail.confusions:
            parts.append(format_table(confusions_table(scores, detail.confusions)))
        if detail.speakers:
            parts.append(format_table(speakers_table(scores)))
        if detail.matrix:
            parts.append(format_table(matrix_table(scores)))
        if as_htk:
            parts.append(format_hresults(scores))
    if not as_htk:
        parts.append(format_table(systems_table(systems)) if len(systems) > 1 else _headline(systems[0]))
    return "\n".join(parts)


def _headline(system: System) -> str:
    scores, total = system.scores, system.scores.total
    rate = f"{total.wer:.2f} %" if math.isfinite(total.wer) else "undefined"
    interval = f" (95 % interval {format_interval(system.interval)})" if system.interval else ""
    oddities = {"missing": scores.missing, "extra": scores.extra, "empty in the reference": scores.empty_references}
    return (
        f"{rate_name(scores)} {rate}{interval}\n"
        f"{scores.rules.units.name}s {total.words}: correct {total.correct}, substitutions {total.substitutions}, "
        f"deletions {total.deletions}, insertions {total.insertions}\n"
        f"utterances {len(scores.utterances)}: with errors {len(scores.wrong)}"
        + "".join(f", {what} {len(names)}" for what, names in oddities.items() if names)
        + "\n"
    )


def format_differences(utterance: ScoredUtterance) -> str:
    """Return an utterance's alignment as wrapped REF and HYP lines, with the kind of each error below."""
    counts = utterance.counts
    lines = [f"{printable(utterance.segment.id)}  ({counts.errors} wrong of {counts.words})"]
    for columns in _wrapped(utterance.steps()):
        rows = zip(("REF:", "HYP:", "    "), *columns, strict=True)
        lines += (" ".join(row).rstrip() for row in rows)
    return "\n".join(lines) + "\n"


def _wrapped(steps: Iterable[Step]) -> Iterator[list[list[str]]]:
    line: list[list[str]] = []
    filled = 0
    for kind, ref, hyp in steps:
        cells = [printable(ref or ""), printable(hyp or ""), kind.replace("C", " ")]
        size = max(map(width, cells))
        if line and filled + size > _LINE_WIDTH:
            yield line
            line, filled = [], 0
        line.append([pad(cell or "*" * size, size) for cell in cells])
        filled += size + 1
    yield line


def summary_json(system: System, detail: Detail, first: str) -> dict[str, Any]:
    """Return one system's totals and the chosen details, ready for JSON. `first` names the first system."""
    scores, interval, comparisons = system
    result = {
        "hypothesis": scores.name,
        "unit": scores.rules.units.name,
        **_counts_json(scores.total),
        "utterances": len(scores.utterances),
        "utterances_with_errors": len(scores.wrong),
        "missing": scores.missing,
        "extra": scores.extra,
        "empty_references": scores.empty_references,
        "mismatches": scores.mismatches,
    }
    if interval:
        result["interval"] = interval
    if first in comparisons:
        result["against_first"] = comparisons[first]._asdict()
    if comparisons:
        result["against"] = {name: comparison._asdict() for name, comparison in comparisons.items()}
    if detail.matrix:
        cells = scores.confusion_matrix().items()
        result["matrix"] = [{"reference": ref, "hypothesis": hyp, "times": n} for (ref, hyp), n in cells]
    if detail.speakers:
        result["speakers"] = {speaker: _counts_json(counts) for speaker, counts in scores.speakers.items()}
    if detail.confusions:
        result["confusions"] = [{**step._asdict(), "times": n} for step, n in scores.confusions(detail.confusions)]
    if detail.differences:
        result["differences"] = {utterance.segment.id: list(utterance.steps()) for utterance in scores.wrong}
    return result


def _counts_json(counts: Counts) -> dict[str, Any]:
    names = "words", "correct", "substitutions", "deletions", "insertions", "errors"
    return {name: getattr(counts, name) for name in names} | {"wer": counts.wer if math.isfinite(counts.wer) else None}
