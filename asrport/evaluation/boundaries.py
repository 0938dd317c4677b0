"""Boundary errors between two sets of TextGrids: the distance at the start and at the end of every phone."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from asrport.errors import InputError, log, some_of
from asrport.evaluation.pairing import match_names
from asrport.evaluation.tables import Cell, Table, format_table
from asrport.evaluation.units import SILENCES
from asrport.evaluation.word_errors import Counts, EditAligner, count_script
from asrport.formats.annotation.labels import Label, Tier
from asrport.formats.annotation.textgrid import find_textgrids, read_textgrid

TOLERANCES_MS = 10, 20, 50


class FileErrors(NamedTuple):
    """The boundary errors of one TextGrid against its reference.

    `errors` are in milliseconds, at the reference's `times`. `labels` counts how the two tiers differ.
    """

    name: str
    reference: Path
    hypothesis: Path
    errors: list[float]
    times: list[float]
    labels: Counts


@dataclass(frozen=True)
class BoundaryScores:
    """One system's boundary errors over all files.

    `failed` gives the reason for each file that is there but cannot be compared.
    """

    name: str
    tier: str
    files: list[FileErrors]
    missing: list[str]
    failed: dict[str, str]
    extra: list[str]

    def by_folder(self) -> dict[str, "BoundaryScores"]:
        """Return the scores split by each file's folder, without the `extra` files."""
        parts: dict[str, BoundaryScores] = defaultdict(lambda: BoundaryScores(self.name, self.tier, [], [], {}, []))
        for file in self.files:
            parts[_folder(file.name)].files.append(file)
        for name in self.missing:
            parts[_folder(name)].missing.append(name)
        for name, reason in self.failed.items():
            parts[_folder(name)].failed[name] = reason
        return dict(sorted(parts.items()))

    def errors(self) -> list[float]:
        """Return the absolute error at every boundary, in milliseconds."""
        return [error for file in self.files for error in file.errors]


def _folder(name: str) -> str:
    return name.rpartition("/")[0] or "."


def score_boundaries(
    reference: Path, hypothesis: Path, tier: str = "phones", ignore: Collection[str] = ()
) -> BoundaryScores:
    """Compare a tier's boundaries in two TextGrids, or two folders of them, leaving out silences and `ignore`.

    Files are matched by relative path, or else by a name that only one has.
    """
    references, hypotheses = find_textgrids(reference), find_textgrids(hypothesis)
    for path in (reference, hypothesis):
        if not path.exists() and str(path) != "-":
            raise InputError("does not exist", "check the path", path)
    if not (references or hypotheses):
        raise InputError("holds no TextGrid or other transcript", "give the results that are to be scored", hypothesis)
    if not references:
        raise InputError("holds no TextGrid", "give two folders of TextGrids, the reference first", reference)
    if reference.is_dir() or hypothesis.is_dir():
        matches = match_names(references, hypotheses)
    else:
        matches = {reference.stem: hypothesis.stem}
    files, failed = [], {}
    for name, path in references.items():
        if name in matches:
            try:
                files.append(_compare_files(name, path, hypotheses[matches[name]], tier, SILENCES.union(ignore)))
            except InputError as error:
                failed[name] = str(error)
    missing = [name for name in references if name not in matches]
    if not files:
        cause = next(iter(failed.values()), f"it has no TextGrid named like {some_of(missing, 2)}")
        raise InputError(f"nothing can be compared: {cause}", path=hypothesis)
    extra = sorted(hypotheses.keys() - set(matches.values()))
    for name, reason in failed.items():
        log.warning("cannot compare %s: %s", name, reason)
    for what, names in (("missing", missing), ("without a reference", extra)):
        if names:
            log.warning("%s: %d %s: %s", hypothesis, len(names), what, some_of(names))
    return BoundaryScores(str(hypothesis), tier, files, missing, failed, extra)


def tiers_called(name: str, tiers: Iterable[Tier]) -> list[Tier]:
    """Return the tiers with this name, in any case, singular or plural, or after a speaker, as in `Ann - phones`."""
    ending = f" {name.lower().removesuffix('s')}"
    return [tier for tier in tiers if f" {tier.name.strip().lower().removesuffix('s')}".endswith(ending)]


def _read_tiers(path: Path, name: str, silences: Collection[str]) -> list[list[Label]]:
    tiers = read_textgrid(path)
    chosen = sorted(tiers_called(name, tiers), key=lambda tier: tier.name.lower())
    if not chosen:
        raise InputError(f"has no tier {name}", f"name one with --tier ({some_of(t.name for t in tiers)})", path)
    stripped = ([label._replace(text=label.text.strip()) for label in tier.intervals] for tier in chosen)
    return [[label for label in labels if label.text not in silences] for labels in stripped]


def _compare_files(name: str, reference: Path, hypothesis: Path, tier: str, silences: Collection[str]) -> FileErrors:
    ref, hyp = _read_tiers(reference, tier, silences), _read_tiers(hypothesis, tier, silences)
    if len(ref) != len(hyp):
        raise InputError(f"has {len(hyp)} tiers of {tier} where the reference has {len(ref)}", path=hypothesis)
    if any(ref) and not any(hyp):
        raise InputError(f"its tier {tier} holds only silence", path=hypothesis)
    edges, labels = [], Counts()
    for left, right in zip(ref, hyp, strict=True):
        script = EditAligner("equal").script([label.text for label in left], [label.text for label in right])
        edges += _matched_edges(script, left, right)
        labels += count_script(script)
    # Rounded to a nanosecond, so that a distance of exactly 20 ms is within 20 ms.
    errors = [round(1000 * abs(ref_time - hyp_time), 6) for ref_time, hyp_time in edges]
    return FileErrors(name, reference, hypothesis, errors, [ref_time for ref_time, _ in edges], labels)


def _matched_edges(script: str, reference: Sequence[Label], hypothesis: Sequence[Label]) -> list[tuple[float, float]]:
    """Return (reference time, hypothesis time) for the start and end of each pair of labels in the edit script."""
    ref = (label for label, step in zip(reference, script.replace("I", ""), strict=True) if step != "D")
    hyp = (label for label, step in zip(hypothesis, script.replace("D", ""), strict=True) if step != "I")
    return [
        (ref_time, hyp_time)
        for left, right in zip(ref, hyp, strict=True)
        for ref_time, hyp_time in ((left.start, right.start), (left.end, right.end))
        if ref_time is not None and hyp_time is not None
    ]


def error_figures(errors: Sequence[float]) -> dict[str, float]:
    """Return the mean and median in milliseconds, and the per cent within each tolerance: NaN for no boundaries."""
    count = len(errors) or math.nan
    figures = {"mean_ms": math.fsum(errors) / count, "median_ms": median(errors or [math.nan])}
    return figures | {f"within_{ms}_ms": 100 * sum(error <= ms for error in errors) / count for ms in TOLERANCES_MS}


def boundaries_table(title: str, heading: str, parts: Iterable[tuple[str, BoundaryScores]]) -> Table:
    """Return a table with a row of boundary figures for each named part. `heading` heads the column of names."""
    columns = [heading, "files", "missing", "failed", "differing", "boundaries", "mean ms", "median ms"]
    rows: list[list[Cell]] = []
    for name, part in parts:
        errors, differing = part.errors(), sum(file.labels.errors > 0 for file in part.files)
        counts = len(part.files), len(part.missing), len(part.failed), differing, len(errors)
        rows.append([name, *counts, *error_figures(errors).values()])
    return Table(title, columns + [f"% in {ms} ms" for ms in TOLERANCES_MS], rows, ["mean ms"])


def format_boundaries(systems: Sequence[BoundaryScores], by_folder: bool) -> str:
    """Return the systems' boundary errors as text, after a table of each system's folders if `by_folder`."""
    tables = [boundaries_table("", f"folder in {s.name}", s.by_folder().items()) for s in systems if by_folder]
    tables.append(boundaries_table("", "hypothesis", [(scores.name, scores) for scores in systems]))
    return "\n".join(map(format_table, tables))


def boundaries_json(scores: BoundaryScores) -> dict[str, Any]:
    """Return one system's boundary figures, in total and by folder, ready for JSON."""
    folders = {name: _part_json(part) for name, part in scores.by_folder().items()}
    names = {"hypothesis": scores.name, "tier": scores.tier}
    return {**names, **_part_json(scores), "extra": scores.extra, "folders": folders}


def _part_json(part: BoundaryScores) -> dict[str, Any]:
    errors, labels = part.errors(), sum((file.labels for file in part.files), Counts())
    return {
        "files": len(part.files),
        "boundaries": len(errors),
        **{name: figure if errors else None for name, figure in error_figures(errors).items()},
        "substitutions": labels.substitutions,
        "deletions": labels.deletions,
        "insertions": labels.insertions,
        "differing": [file.name for file in part.files if file.labels.errors],
        "missing": part.missing,
        "failed": part.failed,
    }
