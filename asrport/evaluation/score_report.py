"""The HTML reports of `asrport score`, for error rates and for boundary errors."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from asrport.corpus.read import read_corpus
from asrport.errors import Skipped, log
from asrport.evaluation.boundaries import BoundaryScores, FileErrors, boundaries_table, error_figures, tiers_called
from asrport.evaluation.clips import MAX_CLIP_SECONDS, Clip
from asrport.evaluation.pairing import match_names
from asrport.evaluation.report import Card, Cards, Figure, render_report
from asrport.evaluation.scoring import ScoredUtterance, Scores
from asrport.evaluation.tables import Cell, Table, format_cell
from asrport.evaluation.word_summary import (
    System,
    confusions_table,
    format_interval,
    rate_name,
    speakers_table,
    systems_table,
)
from asrport.formats.annotation.labels import Tier
from asrport.formats.annotation.textgrid import read_textgrid

_CARDS, _CONFUSIONS = 12, 12
_BIN_EDGES_MS = 5, 10, 20, 30, 50, 100, 200


def _find_clips(corpus: Path | None, names: Sequence[str], tiers: Sequence[str] = ()) -> dict[str, Clip]:
    """Return the clips of a corpus, by the names that a reference has for its utterances or recordings."""
    if corpus is None:
        return {}
    utterances = read_corpus(corpus, Skipped(), tier=tiers).utterances
    recordings = {name: Clip(u.audio) for u in utterances for name in (u.recording, u.recording_key)}
    segments = {u.id: Clip(u.audio, u.start, u.end, u.channel) for u in utterances}
    clips = {
        name: known[match] for known in (recordings, segments) for name, match in match_names(names, known).items()
    }
    if not clips:
        log.warning("%s: no recording is named as in the reference, so the report has no audio", corpus)
    return clips


def word_report(reference: Path, systems: Sequence[System], corpus: Path | None) -> str:
    """Return the HTML report of error rates. It compares all systems, and shows the last one in detail."""
    scores, interval, _ = systems[-1]
    total, units = scores.total, f"{scores.rules.units.name}s"
    figures = [
        Figure(
            rate_name(scores), f"{format_cell(total.wer)} %", f"95 %: {format_interval(interval)}" if interval else ""
        ),
        Figure(units.capitalize(), f"{total.words:,}", f"in {len(scores.utterances):,} utterances"),
        Figure("Substitutions", f"{total.substitutions:,}"),
        Figure("Deletions", f"{total.deletions:,}"),
        Figure("Insertions", f"{total.insertions:,}"),
    ]
    names = [name for u in scores.utterances for name in (u.segment.id, u.segment.recording)]
    clips = _find_clips(corpus, names, scores.rules.tiers)
    worst = sorted(scores.wrong, key=lambda utterance: -utterance.counts.errors)[:_CARDS]
    oddities = {
        "no hypothesis": scores.missing,
        "no reference": scores.extra,
        "empty reference": scores.empty_references,
    }
    sections: list[Table | Cards] = [systems_table(systems)] if len(systems) > 1 else []
    sections += [
        speakers_table(scores),
        confusions_table(scores, _CONFUSIONS),
        Cards("Utterances with the most errors", [_utterance_card(scores, u, clips) for u in worst]),
        Table("Gaps", ["utterance", "problem"], [[name, what] for what, names in oddities.items() for name in names]),
    ]
    title = f"{scores.rules.units.name.capitalize()} errors"
    return render_report(title, f"{scores.name} against {reference}", figures, sections)


def _utterance_card(scores: Scores, utterance: ScoredUtterance, clips: dict[str, Clip]) -> Card:
    segment, counts = utterance.segment, utterance.counts
    clip = clips.get(segment.id)
    if not clip and segment.span and segment.recording in clips:
        clip = Clip(clips[segment.recording].audio, *segment.span)
    note = f"{counts.errors} wrong of {counts.words}; speaker {scores.speaker(segment)}"
    return Card(segment.id, note, clip, steps=list(utterance.steps()))


def boundary_report(reference: Path, systems: Sequence[BoundaryScores], corpus: Path | None) -> str:
    """Return the HTML report of boundary errors. It compares all systems, and shows the last one in detail."""
    scores = systems[-1]
    errors = scores.errors()
    mean, median, *shares = map(format_cell, error_figures(errors).values())
    figures = [
        Figure("Mean error", f"{mean} ms", f"over {len(errors):,} boundaries"),
        Figure("Median error", f"{median} ms"),
        Figure("Within 20 ms", f"{shares[1]} %", f"{shares[0]} % in 10, {shares[2]} % in 50"),
        Figure("Files", f"{len(scores.files):,}", f"{len(scores.missing)} missing, {len(scores.failed)} failed"),
    ]
    clips = _find_clips(corpus, [file.name for file in scores.files])
    worst = sorted((f for f in scores.files if any(f.errors)), key=lambda f: -sum(f.errors) / len(f.errors))[:_CARDS]
    problems = dict.fromkeys(scores.missing, "missing") | scores.failed | dict.fromkeys(scores.extra, "no reference")
    sections: list[Table | Cards] = []
    if len(systems) > 1:
        sections.append(boundaries_table("Systems", "hypothesis", [(system.name, system) for system in systems]))
    sections += [
        _histogram(errors),
        boundaries_table("Errors by folder", "folder", scores.by_folder().items()),
        Cards("Files with the largest errors", [_file_card(file, scores.tier, clips) for file in worst]),
        Table("Files that were not compared", ["file", "problem"], list(problems.items())),
    ]
    return render_report("Boundary errors", f"{scores.name} against {reference}", figures, sections)


def _histogram(errors: Sequence[float]) -> Table:
    bins = Counter(bisect_left(_BIN_EDGES_MS, error) for error in errors)
    names = [*(f"up to {edge} ms" for edge in _BIN_EDGES_MS), "more"]
    rows: list[list[Cell]] = [[name, bins[n], 100 * bins[n] / len(errors)] for n, name in enumerate(names) if errors]
    return Table("Sizes of the errors", ["error", "boundaries", "%"], rows, ["%"])


def _file_card(file: FileErrors, tier_name: str, clips: dict[str, Clip]) -> Card:
    tiers = [
        Tier(f"{side} {tier.name}", tier.intervals)
        for side, path in (("reference", file.reference), ("hypothesis", file.hypothesis))
        for tier in tiers_called(tier_name, read_textgrid(path))
    ]
    largest = max(file.errors)
    time = file.times[file.errors.index(largest)]
    note = f"Mean {sum(file.errors) / len(file.errors):.0f} ms; largest {largest:.0f} ms, at {time:.2f} s"
    clip = clips.get(file.name)
    start = time - MAX_CLIP_SECONDS / 2 if time > MAX_CLIP_SECONDS - 1 else 0.0
    return Card(file.name, note, clip and Clip(clip.audio, start), tiers)
