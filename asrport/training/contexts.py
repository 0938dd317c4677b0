"""Statistics of phones in context, for growing decision trees."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from asrport._native.moments import add_to_groups
from asrport.arrays import Doubles, Ints, Longs
from asrport.corpus.features import FrameTransform
from asrport.model.acoustic import Model
from asrport.model.hmm.mixtures import Shares
from asrport.model.hmm.trees import MAX_WIDTH
from asrport.search.alignment import Alignment
from asrport.training.accumulation import Aligned
from asrport.training.statistics import Moments

STATE, POSITION, CENTRE = 0, 1, 2 + MAX_WIDTH
"""The columns of an event: the state that scored it, its place in the phone, and the phones around `CENTRE`."""


@dataclass(frozen=True, eq=False)
class ContextStatistics:
    """Statistics for each distinct event, which is a state in one phonetic context.

    `values` has a row for each event. Its first column counts the frames, and all columns are additive.
    """

    events: Ints
    values: Doubles

    def __add__(self, other: "ContextStatistics") -> "ContextStatistics":
        events, which = _distinct(np.concatenate([self.events, other.events]))
        values = sum_by(which[: len(self.events)], self.values, len(events))
        add_to_groups(which[len(self.events) :].astype(np.int32), other.values, values)
        return ContextStatistics(events, values)


def sum_by(groups: Longs | Ints, values: Doubles, count: int) -> Doubles:
    """Return the sum of the rows in each of `count` groups."""
    sums = np.zeros((count, values.shape[1]))
    add_to_groups(groups.astype(np.int32), np.ascontiguousarray(values, np.float64), sums)
    return sums


def moments_of(values: Doubles) -> Moments:
    """Return rows of [count, sums, sums of squares] as `Moments`."""
    sums, squares = np.split(values[:, 1:], 2, axis=1)
    return Moments(values[:, 0], sums, squares)


def gaussian_statistics(aligned: Aligned, width: int, view: FrameTransform | None = None) -> ContextStatistics:
    """Return the count, sum and sum of squares of each event's frames, in the space of `view` if it is given."""
    events, shares = _events(aligned, width)
    moments = Moments.of(aligned.frames_as(view) if view else aligned.frames, shares, len(events))
    return ContextStatistics(events, np.column_stack([moments.counts, moments.sums, moments.squares]))


def codebook_statistics(aligned: Aligned, width: int) -> ContextStatistics:
    """Return each event's frame count, followed by its occupancy of each density of its state."""
    events, shares = _events(aligned, width)
    mixtures, densities = aligned.model.mixtures, aligned.densities()
    event_of = np.zeros(len(aligned.frames), np.int64)
    event_of[shares.frame] = shares.owner
    entry = densities.owner - mixtures.offsets[mixtures.state_of[densities.owner]]
    size = int(mixtures.sizes.max())
    cells = np.bincount(event_of[densities.frame] * size + entry, densities.weight, len(events) * size)
    counts = cells.reshape(len(events), size).astype(np.float64)
    return ContextStatistics(events, np.column_stack([counts.sum(axis=1), counts]))


def _events(aligned: Aligned, width: int) -> tuple[Ints, Shares]:
    """Return the distinct events, and each frame's assignment to one."""
    rows = _frame_events(aligned.model, aligned.alignments, width)[aligned.states.frame]
    starts = np.append(True, (rows[1:] != rows[:-1]).any(axis=1))[: len(rows)]
    events, which = _distinct(rows[starts])
    return events, aligned.states._replace(owner=which[np.cumsum(starts) - 1].astype(np.int32))


def _frame_events(model: Model, alignments: Sequence[Alignment], width: int) -> Ints:
    """Return each frame's event.

    Silence stands for contexts beyond `width`, for garbage, and for all of silence's own contexts.
    """
    alignment, silence = Alignment.joined(alignments), model.phone_index[model.settings.silence]
    phones = np.where(alignment.phones < len(model.phones), alignment.phones, silence)
    opaque = np.array([not phone.transparent for phone in model.phones])[phones]
    ends = np.cumsum([len(path.transitions) for path in alignments])
    utterance = np.searchsorted(ends, alignment.entries[opaque], side="right")
    places = np.arange(len(utterance)) + MAX_WIDTH * utterance  # with silences between the utterances
    padded = np.full(len(places) + MAX_WIDTH * (len(ends) + 1), silence)
    padded[places + MAX_WIDTH] = phones[opaque]
    windows = np.full((len(phones), 2 * MAX_WIDTH + 1), silence, np.int32)
    for offset in range(MAX_WIDTH - width, MAX_WIDTH + width + 1):
        windows[opaque, offset] = padded[places + offset]
    windows[phones == silence] = silence
    windows[:, MAX_WIDTH] = phones
    per_frame = np.repeat(windows, np.diff(alignment.boundaries), axis=0)
    return np.column_stack([alignment.states, alignment.positions, per_frame])


def _distinct(rows: Ints) -> tuple[Ints, Longs]:
    """Return the sorted distinct rows, and each row's index among them."""
    order = np.lexsort(rows.T[::-1])
    ordered = rows[order]
    new = np.append(True, (ordered[1:] != ordered[:-1]).any(axis=1))[: len(rows)]
    which = np.empty(len(rows), np.int64)
    which[order] = np.cumsum(new) - 1
    return ordered[new], which
