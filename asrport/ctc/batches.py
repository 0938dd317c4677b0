"""Utterances laid end to end in batches of one size, each time changed, lest they be learnt by heart."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from asrport.arrays import Floats, Ints
from asrport.ctc.examples import BOUNDARY_COLUMN, Drills, Halves
from asrport.model.ctc.network import REACH

UNLABELLED = -1

_LEAST_FRAMES = 1024
_STRETCH = 0.15
_MASKED_SHARE, _LONGEST_MASK = 0.15, 5
_LOUDEST_MURMUR = 0.6
_LOOK_AHEAD = 30


class Batch(NamedTuple):
    """`spans` has each sentence's targets and rows. `present` is 0 between them, and `heard` also where masked.

    `murmur` is other speech, to be added to the frames times `loudness`.
    """

    spans: list[tuple[tuple[int, ...], slice]]
    frames: Halves
    murmur: Halves
    loudness: np.float32
    present: Floats
    heard: Floats
    letters: Ints


class _Phrase(NamedTuple):
    """Some of a drill's words."""

    number: int
    rows: slice
    targets: tuple[int, ...]

    @property
    def length(self) -> int:
        return int(self.rows.stop - self.rows.start)


_Sentence = tuple[_Phrase, ...]


def batch_frames(drills: Drills) -> int:
    return max(_LEAST_FRAMES, *(len(drill.letters) + REACH for drill in drills))


def epoch_batches(
    drills: Drills, chosen: Sequence[int], size: int, random: np.random.Generator
) -> tuple[int, Iterator[Batch]]:
    """The count, and batches of the chosen drills at new tempi. Spare room goes to a later sentence that fits."""
    sentences = _crossed(drills, random.permutation(chosen).tolist(), size - REACH, random)
    tempi = np.exp(random.uniform(-_STRETCH, _STRETCH, len(sentences)))
    lengths = [min(round(_length(one) * tempo), size - REACH) for one, tempo in zip(sentences, tempi, strict=True)]
    waiting: list[int] = random.permutation(len(sentences)).tolist()
    layouts = []
    while waiting:
        layout, filled = [], 0
        for number in waiting[:_LOOK_AHEAD]:
            if filled + lengths[number] + REACH <= size:
                layout.append((sentences[number], slice(filled, filled + lengths[number])))
                filled += lengths[number] + REACH
                waiting.remove(number)
        layouts.append(layout)
    return len(layouts), _batches(drills, layouts, size, random)


def _length(sentence: _Sentence) -> int:
    return sum(phrase.length for phrase in sentence)


def _crossed(drills: Drills, order: list[int], most_frames: int, random: np.random.Generator) -> list[_Sentence]:
    """Each pair of drills is cut between words and swaps its endings, which puts the words in new company."""
    cut = [_in_two(drills, number, random) for number in order]
    sentences: list[_Sentence] = [own for own in cut if len(own) == 1]
    halved: list[_Sentence] = [own for own in cut if len(own) == 2]
    for one, other in zip(halved[::2], halved[1::2], strict=False):
        swapped: list[_Sentence] = [(one[0], other[1]), (other[0], one[1])]
        sentences += swapped if max(map(_length, swapped)) <= most_frames else [one, other]
    return sentences + halved[len(halved) // 2 * 2 :]


def _in_two(drills: Drills, number: int, random: np.random.Generator) -> _Sentence:
    """Or whole, if it is one word or the mixtures have not marked each of its boundaries."""
    drill, rows = drills[number], drills.spoken(number, random)
    frames = np.flatnonzero(np.diff(drill.letters == BOUNDARY_COLUMN, prepend=False))[::2]
    places = np.flatnonzero(np.array(drill.targets) == BOUNDARY_COLUMN)
    if not len(frames) == len(places) > 0:
        return (_Phrase(number, rows, drill.targets),)
    frame, place = frames[chosen := random.integers(len(frames))], places[chosen]
    first = _Phrase(number, slice(rows.start, frame), drill.targets[:place])
    return first, _Phrase(number, slice(frame, rows.stop), drill.targets[place:])


def _batches(
    drills: Drills, layouts: list[list[tuple[_Sentence, slice]]], size: int, random: np.random.Generator
) -> Iterator[Batch]:
    """Each batch's speech is the next one's murmur."""
    murmur = np.zeros((size, drills.width), np.float16)
    for layout in layouts:
        frames, letters = np.zeros_like(murmur), np.full(size, UNLABELLED, np.int32)
        for sentence, rows in layout:
            count = rows.stop - rows.start
            taken = ((np.arange(count) + random.random()) * _length(sentence) / count).astype(np.int64)
            frames[rows] = np.concatenate([drills.frames(one.number)[one.rows] for one in sentence])[taken]
            letters[rows] = np.concatenate([drills[one.number].letters[one.rows] for one in sentence])[taken]
        spans = [(sum((one.targets for one in sentence), ()), rows) for sentence, rows in layout]
        present, loudness = (letters != UNLABELLED).astype(np.float32)[:, None], random.uniform(0, _LOUDEST_MURMUR)
        yield Batch(spans, frames, murmur, np.float32(loudness), present, _masked(present, random), letters)
        murmur = frames


def _masked(present: Floats, random: np.random.Generator) -> Floats:
    starts = random.integers(0, len(present), round(_MASKED_SHARE * len(present) / ((_LONGEST_MASK + 1) / 2)))
    within = np.arange(_LONGEST_MASK) < random.integers(1, _LONGEST_MASK + 1, (len(starts), 1))
    heard = present.copy()
    heard[(starts[:, None] + np.arange(_LONGEST_MASK))[within] % len(present)] = 0
    return heard
