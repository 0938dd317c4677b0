"""What the network learns from: each example's frames and words, and where the mixtures put its letters."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from asrport.arrays import Floats, Ints
from asrport.dataset.encoder_output import EncoderOutput
from asrport.dataset.examples import Dataset, Example
from asrport.dataset.forced import Forced, force_align
from asrport.errors import log
from asrport.model.acoustic import Model
from asrport.model.ctc.network import STRIDE
from asrport.search.ctc import Outputs, TableBuilder
from asrport.search.graph import GraphBuilder
from asrport.workers.job import Job

Halves = NDArray[np.float16]

BLANK_COLUMN, BOUNDARY_COLUMN = 0, 1
_BATCH_FRAMES = 3000
_MARGIN = 12  # frames of the silence round an utterance, which can be a third of a corpus and teaches little
_ONE_WHOLE_IN = 5


class Drill(NamedTuple):
    """`targets` are the transcript's outputs, and `letters` the mixtures' answer for each frame."""

    id: str
    targets: tuple[int, ...]
    letters: Ints


class Drills(Sequence[Drill]):
    """The frames wait in a temporary file, so that memory does not grow with the corpus. `scales` evens the columns.

    The outputs are letters or, with `of_phones`, the model's phones. `sounds` has each one's commonest phone, or "".
    """

    def __init__(
        self, model: Model, outputs: Outputs, dataset: Dataset, job: Job, folder: Path | None, of_phones: bool = False
    ) -> None:
        assert model.front_end.encoding is not None
        self.width, self.outputs = model.front_end.encoding.width, outputs
        self.builder = TableBuilder.of(model, outputs)
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
        self._file: IO[bytes] = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115 (it lasts as long as this object)
        self._step = STRIDE * model.front_end.frame_step
        self._drills: list[Drill] = []
        self._offsets: list[int] = []
        unreduced = EncoderOutput.of(model.front_end.plain, model.front_end.encoding, dataset, job.workers)
        builder, squares = dataset.builder(model), np.zeros(self.width)
        heard = np.zeros((len(outputs.names), len(builder.model.phones)), np.int64)
        shared, work = (builder, outputs, unreduced, of_phones), dataset.batches(_BATCH_FRAMES)
        for part, own_squares in job.workers.map(_drills, shared, work, "preparing"):
            squares += own_squares
            for drill, frames, phones in part:
                np.add.at(heard, (drill.letters, phones), 1)
                self._drills.append(drill)
                self._offsets.append(self._file.tell())
                self._file.write(frames.data)
        self.scales: Floats = ((squares / max(1, int(heard.sum())) + 1e-8) ** -0.5).astype(np.float32)
        self.sounds = [builder.model.phones[row[1:].argmax() + 1].name if row[1:].any() else "" for row in heard]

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

    def spoken(self, number: int, random: np.random.Generator) -> slice:
        """The frames from a little before the first letter to a little after the last, and now and then all."""
        letters = self[number].letters
        if not len(marked := np.flatnonzero(letters)) or not random.integers(_ONE_WHOLE_IN):
            return slice(0, len(letters))
        return slice(max(0, marked[0] - _MARGIN), min(len(letters), marked[-1] + 1 + _MARGIN))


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
    shared: tuple[GraphBuilder, Outputs, EncoderOutput, bool], examples: list[Example]
) -> tuple[list[tuple[Drill, Halves, Ints]], Floats]:
    builder, outputs, unreduced, of_phones = shared
    found, squares = [], np.zeros(1, np.float32)
    for forced in force_align(builder, examples):
        frames = unreduced.frames(forced.example)[::STRIDE]
        squares = squares + (frames * frames).sum(axis=0)
        phones = np.repeat(forced.alignment.phones, np.diff(forced.alignment.boundaries))
        found.append((_drill(forced, builder.model, outputs, of_phones), frames.astype(np.float16), phones[::STRIDE]))
    return found, squares


def _drill(forced: Forced, model: Model, outputs: Outputs, of_phones: bool) -> Drill:
    """A word's letters share its phones evenly, and the boundary takes its first frame."""
    example, frames, alignment = forced
    letters, targets = np.full(len(frames), BLANK_COLUMN, np.int32), list[int]()
    for span in alignment.words:
        if span.arc < 0 or (token := example.tokens[span.arc]).noise:
            continue
        names = (model.phones[number].name for number in alignment.phones[span.first_phone : span.last_phone])
        own = [outputs.columns[name] for name in names if name in outputs.columns]
        if own := own if of_phones else outputs.of_words(token.text.split()):
            phones = alignment.boundaries[span.first_phone : span.last_phone + 1]
            edges = np.interp(np.linspace(0, len(phones) - 1, len(own) + 1), np.arange(len(phones)), phones).round()
            letters[phones[0] : phones[-1]] = np.repeat(np.array(own), np.diff(edges).astype(np.int64))
            letters[phones[0] : phones[0] + STRIDE * bool(targets)] = BOUNDARY_COLUMN
            targets += [BOUNDARY_COLUMN] * bool(targets) + own
    return Drill(example.id, tuple(targets), letters[::STRIDE])
