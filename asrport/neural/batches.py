"""Utterances laid end to end in batches of one size, each time a little changed."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from asrport.arrays import Floats, Ints
from asrport.neural.drills import UNLABELLED, Drills, Halves
from asrport.neural.layers import REACH

_LEAST_FRAMES = 1024
_STRETCH = 0.15
_MASKED_SHARE, _LONGEST_MASK = 0.15, 5
_LOOK_AHEAD = 30


class Batch(NamedTuple):
    """`spans` has each drill's number and its rows. `present` is 0 between them, and `heard` also where masked."""

    spans: list[tuple[int, slice]]
    frames: Halves
    present: Floats
    heard: Floats
    letters: Ints
    states: Ints


def batch_frames(drills: Drills) -> int:
    return max(_LEAST_FRAMES, *(len(drill.letters) + REACH for drill in drills))


def epoch_batches(
    drills: Drills, chosen: Sequence[int], size: int, random: np.random.Generator
) -> tuple[int, Iterator[Batch]]:
    """The count, and batches of each chosen drill at a new tempo. Spare room goes to a later one that fits."""
    tempi = np.exp(random.uniform(-_STRETCH, _STRETCH, len(drills)))
    lengths = [min(round(len(one.letters) * tempo), size - REACH) for one, tempo in zip(drills, tempi, strict=True)]
    waiting: list[int] = random.permutation(chosen).tolist()
    layouts = []
    while waiting:
        spans, filled = [], 0
        for number in waiting[:_LOOK_AHEAD]:
            if filled + lengths[number] + REACH <= size:
                spans.append((number, slice(filled, filled + lengths[number])))
                filled += lengths[number] + REACH
                waiting.remove(number)
        layouts.append(spans)
    return len(layouts), (_batch(drills, spans, size, random) for spans in layouts)


def _batch(drills: Drills, spans: list[tuple[int, slice]], size: int, random: np.random.Generator) -> Batch:
    frames, present = np.zeros((size, drills.width), np.float16), np.zeros((size, 1), np.float32)
    letters, states = np.full((2, size), UNLABELLED, np.int32)
    for number, rows in spans:
        drill, count = drills[number], rows.stop - rows.start
        taken = ((np.arange(count) + random.random()) * len(drill.letters) / count).astype(np.int64)
        frames[rows], letters[rows], states[rows] = (
            drills.frames(number)[taken],
            drill.letters[taken],
            drill.states[taken],
        )
        present[rows] = 1
    starts = random.integers(0, size, round(_MASKED_SHARE * size / ((_LONGEST_MASK + 1) / 2)))
    within = np.arange(_LONGEST_MASK) < random.integers(1, _LONGEST_MASK + 1, (len(starts), 1))
    heard = present.copy()
    heard[(starts[:, None] + np.arange(_LONGEST_MASK))[within] % size] = 0
    return Batch(spans, frames, present, heard, letters, states)
