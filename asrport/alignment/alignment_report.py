"""Diagnostics of `align`: warnings, a table of scores, and an HTML report of the doubtful utterances."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from asrport.alignment.doubts import doubts, local_doubts, usual_fit
from asrport.alignment.tiers import tiers_of
from asrport.dataset.timeline import Timed
from asrport.errors import log
from asrport.evaluation.tables import Table, printable
from asrport.formats.output import write_text
from asrport.formats.output_rule import OutputKind, starting_with
from asrport.formats.table import format_tsv

if TYPE_CHECKING:
    from asrport.evaluation.report import Cards, Figure

SCORES = "alignments.tsv"
MOST_WARNINGS = 20
MOST_CARDS = 100

_FIRST_COLUMNS = "utterance\tstart\tend\tfit\tdoubtful\treasons"
_HEADER = f"{_FIRST_COLUMNS}\tlook_from\tlook_to\tconfidences\n"
SCORES_TABLE = OutputKind("a table of scores", starting_with(_FIRST_COLUMNS.encode()))
_CONTEXT_SECONDS = 2.0
_CLIP_SECONDS = 10.0  # of a longer utterance, a card shows only the place


class Judged(NamedTuple):
    """An alignment with the reasons to doubt it, if any."""

    timed: Timed
    reasons: list[str]

    @property
    def name(self) -> str:
        """The utterance's id, with the start time if this is a piece of a long one."""
        timed = self.timed
        return timed.utterance.id if timed.is_whole else f"{timed.utterance.id} at {timed.start:.1f} s"


def judge(aligned: Sequence[Timed]) -> list[Judged]:
    """Pair each alignment with the reasons to doubt it."""
    return list(map(Judged, aligned, doubts(aligned)))


def _worst_first(judged: Sequence[Judged]) -> list[Judged]:
    return sorted(judged, key=lambda one: -math.inf if math.isnan(one.timed.fit) else one.timed.fit)


def _place(timed: Timed) -> tuple[float, float]:
    """Return the times to check first: those of the longest local doubt, or else of the least confident word."""
    if located := local_doubts(timed):
        return max(located, key=lambda doubt: doubt.end - doubt.start)[:2]
    if scored := [word for word in timed.speech() if not math.isnan(word.confidence)]:
        phones = min(scored, key=lambda word: word.confidence).phones
        return phones[0].start, phones[-1].end
    return timed.start, timed.end


def _confidences(timed: Timed) -> str:
    scored = zip(timed.timeline.tokens, timed.timeline.word_confidences().tolist(), strict=True)
    return " ".join(f"{token.text}:{chance:.2f}" for token, chance in scored if not math.isnan(chance))


def warn_of_doubts(judged: Sequence[Judged], scores: Path | None) -> None:
    """Log a warning for each doubtful alignment, worst fit first, up to `MOST_WARNINGS`."""
    doubtful = _worst_first([one for one in judged if one.reasons])
    for one in doubtful[:MOST_WARNINGS]:
        log.warning("doubtful: %s: %s", one.name, printable("; ".join(one.reasons[:3])))
    if len(doubtful) > MOST_WARNINGS:
        listing = f"{scores} lists them" if scores else "--scores lists them"
        log.warning("%d more are doubtful; %s", len(doubtful) - MOST_WARNINGS, listing)


def write_scores(path: Path, judged: Sequence[Judged]) -> None:
    """Write a TSV table with each alignment's times, fit, doubts and word confidences."""
    rows = (
        (
            timed.utterance.id,
            *(f"{x:.2f}" for x in (timed.start, timed.end, timed.fit)),
            "yes" if reasons else "no",
            "; ".join(reasons),
            *([f"{time:.2f}" for time in _place(timed)] if reasons else ["", ""]),
            _confidences(timed),
        )
        for timed, reasons in judged
    )
    write_text(path, _HEADER + format_tsv(rows))


def write_report(path: Path, corpus: str, judged: Sequence[Judged], left_out: Mapping[str, str]) -> None:
    """Write the HTML report. `left_out` maps the ids of skipped utterances to the reasons."""
    from asrport.evaluation.report import render_report

    write_text(path, render_report("Alignment", corpus, *report_parts(judged, left_out)))


def report_parts(judged: Sequence[Judged], left_out: Mapping[str, str]) -> tuple[list["Figure"], list["Table | Cards"]]:
    """Return the report's figures and sections. Cards show the doubtful utterances, or else the three worst fits."""
    from asrport.evaluation.clips import Clip
    from asrport.evaluation.report import Card, Cards, Figure

    def card(one: Judged) -> Card:
        timed, utterance = one.timed, one.timed.utterance
        note = "; ".join([f"Fit {timed.fit:.2f}", *one.reasons]) + "."
        start, end, (first, last) = timed.start, timed.end, _place(timed)
        if end - start > _CLIP_SECONDS:
            start, end = max(start, first - _CONTEXT_SECONDS), min(end, last + _CONTEXT_SECONDS)
        return Card(one.name, note, Clip(utterance.audio, start, end, utterance.channel), tiers_of([timed]))

    aligned, ranked = [one.timed for one in judged], _worst_first(judged)
    doubtful = [one for one in ranked if one.reasons]
    minutes = sum(one.end - one.start for one in aligned) / 60
    figures = [
        Figure("Aligned", str(len({one.utterance.id for one in aligned})), f"{minutes:.1f} minutes"),
        Figure("Doubtful", str(len(doubtful))),
        Figure("Left out", str(len(left_out))),
        Figure("Usual fit", f"{usual_fit(aligned):.2f}", "0 is perfect"),
    ]
    if doubtful:
        cards = Cards("Doubtful utterances", [card(one) for one in doubtful[:MOST_CARDS]], "The worst fit comes first.")
    else:
        cards = Cards("The poorest fits", [card(one) for one in ranked[:3]], "No utterance is doubtful.")
    others = [(one.name, one.timed.fit, "; ".join(one.reasons)) for one in doubtful[MOST_CARDS:]]
    sections: list[Table | Cards] = [
        cards,
        Table("More doubtful utterances", ["utterance", "fit", "reasons"], others),
        Table("Left out", ["utterance", "reason"], list(left_out.items())),
    ]
    return figures, sections
