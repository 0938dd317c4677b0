"""What the network learns from: each example's frames and words, and where the mixtures put its letters."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from asrport.arrays import Floats, Ints
from asrport.errors import log
from asrport.model.acoustic import Model
from asrport.model.topology import PHONE_STATES
from asrport.search.dataset import Dataset, Example
from asrport.search.forced import Forced, force_align
from asrport.search.graph import GraphBuilder
from asrport.search.letters import Outputs
from asrport.search.unreduced import Unreduced
from asrport.workers.job import Job

STRIDE = 2
"""The network takes every second frame, which is the encoder's own rate."""
UNLABELLED = -1

Halves = NDArray[np.float16]

_BLANK, _BOUNDARY = 0, 1
_BATCH_FRAMES = 3000


class Drill(NamedTuple):
    """`targets` are the transcript's outputs. `letters` and `states` have the mixtures' answer for each frame."""

    id: str
    targets: tuple[int, ...]
    letters: Ints
    states: Ints


class Drills(Sequence[Drill]):
    """The frames wait in a temporary file, so that memory does not grow with the corpus. `scales` evens the columns."""

    def __init__(self, model: Model, outputs: Outputs, dataset: Dataset, job: Job, folder: Path | None = None) -> None:
        assert model.front_end.encoding is not None
        self.width, self.states = model.front_end.encoding.width, (len(model.phones) + 1) * PHONE_STATES
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
        self._file: IO[bytes] = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115 (it lasts as long as this object)
        self._step = STRIDE * model.front_end.frame_step
        self._drills: list[Drill] = []
        self._offsets: list[int] = []
        unreduced = Unreduced.of(model.front_end.plain, model.front_end.encoding, dataset, job.workers)
        shared, squares = (dataset.builder(model), outputs, unreduced), np.zeros(self.width)
        for part, own_squares in job.workers.map(_drills, shared, dataset.batches(_BATCH_FRAMES), "preparing"):
            squares += own_squares
            for drill, frames in part:
                self._drills.append(drill)
                self._offsets.append(self._file.tell())
                self._file.write(frames.data)
        self.scales: Floats = ((squares / max(1, sum(len(one.letters) for one in self)) + 1e-8) ** -0.5).astype(
            np.float32
        )

    def __len__(self) -> int:
        return len(self._drills)

    def __getitem__(self, number: int) -> Drill:  # type: ignore[override]
        return self._drills[number]

    def minutes(self, chosen: Sequence[int]) -> float:
        return sum(len(self[number].letters) for number in chosen) * self._step / 60

    def frames(self, number: int) -> Halves:
        self._file.seek(self._offsets[number])
        data = self._file.read(2 * self.width * len(self[number].letters))
        return np.frombuffer(data, np.float16).reshape(-1, self.width)


def spellable(outputs: Outputs, dataset: Dataset) -> Dataset:
    """Without the examples that have more letters than the network has frames. They are named."""
    kept = []
    for example in dataset.examples:
        targets = np.array(outputs.of_words(written_words(example)))
        needed = len(targets) + np.count_nonzero(targets[1:] == targets[:-1])
        if needed > example.features.frame_count // STRIDE:
            log.warning("%s is too short for its %d letters, so the network does not learn from it", example.id, needed)
        elif needed:
            kept.append(example)
    return dataset.only(kept)


def written_words(example: Example) -> list[str]:
    return [word for token in example.tokens if not token.noise for word in token.text.split()]


def _drills(
    shared: tuple[GraphBuilder, Outputs, Unreduced], examples: list[Example]
) -> tuple[list[tuple[Drill, Halves]], Floats]:
    builder, outputs, unreduced = shared
    found, squares = [], np.zeros(1, np.float32)
    for forced in force_align(builder, examples):
        example, _, alignment = forced
        frames = unreduced.frames(example)[::STRIDE]
        squares = squares + (frames * frames).sum(axis=0)
        phones = np.repeat(alignment.phones, np.diff(alignment.boundaries))
        states = phones * PHONE_STATES + np.minimum(alignment.positions, PHONE_STATES - 1)
        targets = tuple(outputs.of_words(written_words(example)))
        drill = Drill(example.id, targets, _letters(forced, outputs)[::STRIDE], states[::STRIDE].astype(np.int32))
        found.append((drill, frames.astype(np.float16)))
    return found, squares


def _letters(forced: Forced, outputs: Outputs) -> Ints:
    """A word's letters share its phones evenly, and the boundary takes its first frame."""
    example, frames, alignment = forced
    letters, is_first = np.full(len(frames), _BLANK, np.int32), True
    for span in alignment.words:
        token = example.tokens[span.arc] if span.arc >= 0 else None
        if token and not token.noise and (own := outputs.of_words(token.text.split())):
            phones = alignment.boundaries[span.first_phone : span.last_phone + 1]
            edges = np.interp(np.linspace(0, len(phones) - 1, len(own) + 1), np.arange(len(phones)), phones).round()
            letters[phones[0] : phones[-1]] = np.repeat(np.array(own), np.diff(edges).astype(np.int64))
            letters[phones[0] : phones[0] + STRIDE * (not is_first)] = _BOUNDARY
            is_first = False
    return letters
