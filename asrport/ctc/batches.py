"""Training batches: utterances laid end to end, and augmented anew in each epoch.

Pairs of sentences swap their endings, each gets a new tempo, a few frames are masked (Park et al., "SpecAugment"), and
other speech is mixed in as background.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from asrport.arrays import Floats, Ints
from asrport.ctc.examples import Halves, TrainingSet
from asrport.model.ctc.units import BOUNDARY_COLUMN

PADDING = -1

_LEAST_FRAMES = 1024
_STRETCH = 0.15
_MASKED_SHARE, _LONGEST_MASK = 0.15, 5
_LOUDEST_BACKGROUND = 0.6
_LOOK_AHEAD = 30
_MARGIN = 12  # frames of the silence round an utterance, which can be a third of a corpus and teaches little
_ONE_WHOLE_IN = 5


class Batch(NamedTuple):
    """`spans` has each sentence's targets and rows. `present` is 0 in the padding, and `unmasked` also in the masks.

    `background` is other speech, to be added to the frames times `gain`.
    """

    spans: list[tuple[tuple[int, ...], slice]]
    frames: Halves
    background: Halves
    gain: np.float32
    present: Floats
    unmasked: Floats
    frame_labels: Ints


class _Phrase(NamedTuple):
    """Some consecutive words of the example with this number."""

    number: int
    rows: slice
    targets: tuple[int, ...]


_Sentence = tuple[_Phrase, ...]
_Layout = list[tuple[_Sentence, slice]]


def batch_frames(data: TrainingSet) -> int:
    """Return the frames in every batch. One size means that JAX compiles once."""
    return max(_LEAST_FRAMES, *(len(example.frame_labels) + data.config.reach for example in data.examples))


def epoch_batches(
    data: TrainingSet, numbers: Sequence[int], size: int, random: np.random.Generator
) -> tuple[int, Iterator[Batch]]:
    """Return the number of batches in an epoch over these examples, and the batches."""
    gap = data.config.reach
    sentences = _recombined(data, random.permutation(numbers).tolist(), size - gap, random)
    tempi = np.exp(random.uniform(-_STRETCH, _STRETCH, len(sentences)))
    lengths = [min(round(_length(one) * tempo), size - gap) for one, tempo in zip(sentences, tempi, strict=True)]
    waiting: list[int] = random.permutation(len(sentences)).tolist()
    layouts = []
    while waiting:
        layout, filled = [], 0
        for number in waiting[:_LOOK_AHEAD]:  # spare room goes to a later sentence that fits
            if filled + lengths[number] + gap <= size:
                layout.append((sentences[number], slice(filled, filled + lengths[number])))
                filled += lengths[number] + gap
                waiting.remove(number)
        layouts.append(layout)
    return len(layouts), _batches(data, layouts, size, random)


def _length(sentence: _Sentence) -> int:
    return sum(phrase.rows.stop - phrase.rows.start for phrase in sentence)


def _recombined(data: TrainingSet, order: list[int], max_frames: int, random: np.random.Generator) -> list[_Sentence]:
    """Return the sentences after each pair has been cut between words and has swapped its endings."""
    cut = [_cut_in_two(data, number, random) for number in order]
    sentences: list[_Sentence] = [phrases for phrases in cut if len(phrases) == 1]
    halved: list[_Sentence] = [phrases for phrases in cut if len(phrases) == 2]
    for first, second in zip(halved[::2], halved[1::2], strict=False):
        swapped: list[_Sentence] = [(first[0], second[1]), (second[0], first[1])]
        sentences += swapped if max(map(_length, swapped)) <= max_frames else [first, second]
    return sentences + halved[len(halved) // 2 * 2 :]


def _cut_in_two(data: TrainingSet, number: int, random: np.random.Generator) -> _Sentence:
    """An example stays whole if it is one word, or if its frame labels lack one of its boundaries."""
    _, targets, labels = data.examples[number]
    rows, spoken = slice(0, len(labels)), np.flatnonzero(labels)
    if len(spoken) and random.integers(_ONE_WHOLE_IN):
        rows = slice(max(0, spoken[0] - _MARGIN), min(len(labels), spoken[-1] + 1 + _MARGIN))
    frames = np.flatnonzero(np.diff(labels == BOUNDARY_COLUMN, prepend=False))[::2]
    places = np.flatnonzero(np.array(targets) == BOUNDARY_COLUMN)
    if not len(frames) == len(places) > 0:
        return (_Phrase(number, rows, targets),)
    frame, place = frames[chosen := random.integers(len(frames))], places[chosen]
    first = _Phrase(number, slice(rows.start, frame), targets[:place])
    return first, _Phrase(number, slice(frame, rows.stop), targets[place:])


def _batches(data: TrainingSet, layouts: list[_Layout], size: int, random: np.random.Generator) -> Iterator[Batch]:
    """Yield one epoch's batches. Each is mixed with the batch before it, as background speech."""
    background = np.zeros((size, data.width), np.float16)
    for layout in layouts:
        frames, labels = np.zeros_like(background), np.full(size, PADDING, np.int32)
        for sentence, rows in layout:
            count = rows.stop - rows.start
            taken = ((np.arange(count) + random.random()) * _length(sentence) / count).astype(np.int64)
            frames[rows] = np.concatenate([data.frames(one.number)[one.rows] for one in sentence])[taken]
            labels[rows] = np.concatenate([data.examples[one.number].frame_labels[one.rows] for one in sentence])[taken]
        spans = [(sum((phrase.targets for phrase in sentence), ()), rows) for sentence, rows in layout]
        present, gain = (labels != PADDING).astype(np.float32)[:, None], random.uniform(0, _LOUDEST_BACKGROUND)
        yield Batch(spans, frames, background, np.float32(gain), present, _time_masked(present, random), labels)
        background = frames


def _time_masked(present: Floats, random: np.random.Generator) -> Floats:
    starts = random.integers(0, len(present), round(_MASKED_SHARE * len(present) / ((_LONGEST_MASK + 1) / 2)))
    within = np.arange(_LONGEST_MASK) < random.integers(1, _LONGEST_MASK + 1, (len(starts), 1))
    unmasked = present.copy()
    unmasked[(starts[:, None] + np.arange(_LONGEST_MASK))[within] % len(present)] = 0
    return unmasked
