"""Mappings from confusion counts: Byrne et al., "Towards Language Independent Acoustic Modeling", section 4."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from asrport.arrays import Doubles, Ints, Longs
from asrport.mapping.bootstrap import Bootstrap, source_frames
from asrport.mapping.choices import PhoneChoice, PhoneMapping, SourceState, whole_phones
from asrport.mapping.phone_loop import LOOP_BEAM, phone_loop, state_loop
from asrport.model.acoustic import Model
from asrport.search.alignment import Alignment
from asrport.search.graph import Graph
from asrport.training.accumulation import Aligned, accumulate
from asrport.workers.threads import Workers

PHONE_OVERLAP = 3
STATE_OVERLAP = 1
_UNSEEN_COUNT = 10.0
_LISTED = 4


@dataclass(frozen=True, eq=False)
class Confusions:
    """Co-occurrence counts of the target's units (rows) and the source's (columns), silence left out.

    Units are whole phones, or their states if `of_states`. `heard` is each column's total, with silence counted.
    """

    targets: list[SourceState]
    sources: list[SourceState]
    counts: Doubles
    heard: Doubles
    of_states: bool

    def scores(self, raw: bool, damped: bool = True) -> Doubles:
        """Return the counts if `raw`, or else each as a share of its column.

        The paper's shares are not `damped`, so that a unit that occurs once always wins.
        """
        return self.counts if raw else self.counts / np.maximum(self.heard + _UNSEEN_COUNT * damped, 1)

    def label(self, unit: SourceState) -> str:
        """Return a unit's name: `a` for a phone, and `a#1` for a state."""
        return f"{unit.phone}#{unit.position + 1}" if self.of_states else unit.phone


def count_confusions(start: Bootstrap, of_states: bool, overlap: int | None, workers: Workers) -> Confusions:
    """Align the target's units, decode with a loop of the source's, and count those that share `overlap` frames."""
    loop = (state_loop if of_states else phone_loop)(start.source)
    overlap = overlap or (STATE_OVERLAP if of_states else PHONE_OVERLAP)
    targets, sources = _units(start.target, of_states), _units(start.source, of_states)
    collect = partial(_count, loop=loop, of_states=of_states, overlap=overlap, shape=(len(targets), len(sources)))
    counts = accumulate(collect, start.target, start.dataset, workers)
    first = len(start.source.phones[0].roots) if of_states else 1
    return Confusions(targets[first:], sources[first:], counts[first:, first:], counts.sum(axis=0)[first:], of_states)


def _units(monophones: Model, of_states: bool) -> list[SourceState]:
    return [
        SourceState(one.name, place) for one in monophones.phones for place in range(len(one.roots) if of_states else 1)
    ]


def _count(aligned: Aligned, loop: Graph, of_states: bool, overlap: int, shape: tuple[int, int]) -> Doubles:
    counts = np.zeros(shape)
    ends = np.cumsum([len(alignment.states) for alignment in aligned.alignments])
    for alignment, frames in zip(aligned.alignments, np.split(source_frames(aligned), ends[:-1]), strict=True):
        if decoded := loop.align(frames, LOOP_BEAM):
            rows, columns = overlapping_units(_segments(alignment, of_states), _segments(decoded, of_states), overlap)
            is_known = rows < shape[0]  # the garbage phone comes last
            np.add.at(counts, (rows[is_known], columns[is_known]), 1)
    return counts


def _segments(alignment: Alignment, of_states: bool) -> tuple[Ints, Longs]:
    if not of_states:
        return alignment.phones, alignment.boundaries
    boundaries = np.flatnonzero(np.diff(alignment.states, prepend=-1, append=-1))
    return alignment.states[boundaries[:-1]], boundaries


def overlapping_units(first: tuple[Ints, Longs], second: tuple[Ints, Longs], overlap: int) -> tuple[Ints, Ints]:
    """Return the pairs of units that share at least `overlap` frames in two (units, boundaries) segmentations."""
    cuts = np.union1d(first[1], second[1])
    starts = cuts[:-1][np.diff(cuts) >= overlap]
    rows, columns = (units[np.searchsorted(boundaries, starts, "right") - 1] for units, boundaries in (first, second))
    return rows, columns


def by_confusion(source: Model, confusions: Confusions, raw: bool, mixed: int = 1, damped: bool = True) -> PhoneMapping:
    """Map each target unit to the best column of its row; for states, the `mixed` best, weighted by their scores.

    A phone is left out unless each of its units co-occurs with some source.
    """
    states: dict[str, list[tuple[SourceState, ...]]] = {}
    notes: dict[str, list[str]] = {}
    rows = zip(confusions.targets, confusions.counts, confusions.scores(raw, damped), strict=True)
    for target, counts, scores in rows:
        ranked = [column for column in np.argsort(-scores, kind="stable")[:_LISTED] if counts[column]]
        total = scores[ranked[:mixed]].sum()
        chosen = (confusions.sources[col]._replace(weight=float(scores[col] / total)) for col in ranked[:mixed])
        states.setdefault(target.phone, []).append(tuple(chosen))
        listed = (
            f"{confusions.label(confusions.sources[col])} {counts[col]:.0f}" + f" ({scores[col]:.2f})" * (not raw)
            for col in ranked
        )
        notes.setdefault(target.phone, []).append(", ".join(listed))
    mapping: PhoneMapping = {}
    for name, mix in states.items():
        if all(mix):
            note = "counts: " + " | ".join(notes[name])
            whole = not confusions.of_states
            mapping[name] = (
                whole_phones(source, [mix[0][0].phone], note) if whole else PhoneChoice(tuple(mix), (), note)
            )
    return mapping
