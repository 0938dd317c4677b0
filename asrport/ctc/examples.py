"""A CTC head's training set: each utterance's encoder output, its targets, and the GMMs' label for each frame."""

import tempfile
import threading
from collections.abc import Collection, Sequence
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
from asrport.model.ctc.network import NetworkConfig
from asrport.model.ctc.units import BLANK_COLUMN, BOUNDARY_COLUMN, Units
from asrport.search.ctc import CtcGraphBuilder
from asrport.search.graph import GraphBuilder
from asrport.workers.job import Job

Halves = NDArray[np.float16]

CONFIG = NetworkConfig()
"""The sizes of a head that starts from random weights. Its stride gives the encoder's own frame rate."""

_BATCH_FRAMES = 3000


class CtcExample(NamedTuple):
    """`targets` are the transcript's columns, and `frame_labels` has the column that the GMMs align with each frame."""

    id: str
    targets: tuple[int, ...]
    frame_labels: Ints


class TrainingSet:
    """Examples whose frames wait in a temporary file, so that memory does not grow with the corpus.

    The units are letters or, with `of_phones`, the model's phones. `unit_phones` has the phone that the GMMs most
    often align with each unit, or "". `scales` brings each of the encoder's values to unit variance.
    """

    def __init__(
        self, model: Model, units: Units, dataset: Dataset, job: Job, folder: Path | None, of_phones: bool = False
    ) -> None:
        assert model.front_end.encoding is not None
        self.width, self.units = model.front_end.encoding.width, units
        self.config = next((head.config for head in model.heads.values()), CONFIG)
        self.builder = CtcGraphBuilder.of_units(model, units)
        self.examples: list[CtcExample] = []
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
        self._file: IO[bytes] = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115 (it lasts as long as this object)
        self._step = self.config.stride * model.front_end.frame_step
        self._offsets: list[int] = []
        self._reading = threading.Lock()
        output = EncoderOutput.of(model.front_end.plain, model.front_end.encoding, dataset, job.workers)
        builder, squares = dataset.builder(model), np.zeros(self.width)
        counts = np.zeros((len(units.names), len(builder.phones)), np.int64)
        shared = builder, units, output, self.config.stride, of_phones
        for part, part_squares in job.workers.map(_prepare, shared, dataset.batches(_BATCH_FRAMES), "preparing"):
            squares += part_squares
            for example, frames, phones in part:
                np.add.at(counts, (example.frame_labels, phones), 1)
                self.examples.append(example)
                self._offsets.append(self._file.tell())
                self._file.write(frames.data)
        self.scales: Floats = ((squares / max(1, int(counts.sum())) + 1e-8) ** -0.5).astype(np.float32)
        self.unit_phones = [builder.phones[row[1:].argmax() + 1].name if row[1:].any() else "" for row in counts]

    def numbers_without(self, ids: Collection[str]) -> list[int]:
        """Return the numbers of the examples that have none of these ids."""
        return [number for number, example in enumerate(self.examples) if example.id not in ids]

    def minutes(self, numbers: Sequence[int]) -> float:
        """Return the length of these examples."""
        return sum(len(self.examples[number].frame_labels) for number in numbers) * self._step / 60

    def frames(self, number: int) -> Halves:
        """Return an example's encoder output, less its speaker's mean and not yet scaled."""
        with self._reading:
            self._file.seek(self._offsets[number])
            data = self._file.read(2 * self.width * len(self.examples[number].frame_labels))
        return np.frombuffer(data, np.float16).reshape(-1, self.width)


def long_enough(units: Units, dataset: Dataset) -> Dataset:
    """Return the dataset without the examples that have no letters, or more than a CTC path has frames for."""
    kept = []
    for example in dataset.examples:
        targets = np.array(units.targets(written_words(example)))
        needed = len(targets) + np.count_nonzero(targets[1:] == targets[:-1])
        if needed > example.features.frame_count // CONFIG.stride:
            log.warning("%s is too short for its %d letters, so the network does not learn from it", example.id, needed)
        elif needed:
            kept.append(example)
    return dataset.only(kept)


def written_words(example: Example) -> list[str]:
    """Return the words of a transcript as they are written, without its noises."""
    return [word for token in example.tokens if not token.noise for word in token.text.split()]


def _prepare(
    shared: tuple[GraphBuilder, Units, EncoderOutput, int, bool], examples: list[Example]
) -> tuple[list[tuple[CtcExample, Halves, Ints]], Floats]:
    """Return each example with its frames and their phones, and the sums of squares of all the frames."""
    builder, units, output, stride, of_phones = shared
    prepared, squares = [], np.zeros(1, np.float32)
    for forced in force_align(builder, examples):
        frames = output.frames(forced.example)[::stride]
        squares = squares + (frames * frames).sum(axis=0)
        phones = np.repeat(forced.alignment.phones, np.diff(forced.alignment.boundaries))[::stride]
        prepared.append((_labelled(forced, builder.model, units, stride, of_phones), frames.astype(np.float16), phones))
    return prepared, squares


def _labelled(forced: Forced, model: Model, units: Units, stride: int, of_phones: bool) -> CtcExample:
    """A word's units share its phones evenly, and the boundary takes its first frame."""
    example, frames, alignment = forced
    labels, targets = np.full(len(frames), BLANK_COLUMN, np.int32), list[int]()
    for span in alignment.words:
        if span.arc < 0 or (token := example.tokens[span.arc]).noise:
            continue
        names = (model.phones[number].name for number in alignment.phones[span.first_phone : span.last_phone])
        columns = [units.columns[name] for name in names if name in units.columns]
        if columns := columns if of_phones else units.targets(token.text.split()):
            starts = alignment.boundaries[span.first_phone : span.last_phone + 1]
            edges = np.interp(np.linspace(0, len(starts) - 1, len(columns) + 1), np.arange(len(starts)), starts).round()
            labels[starts[0] : starts[-1]] = np.repeat(np.array(columns), np.diff(edges).astype(np.int64))
            labels[starts[0] : starts[0] + stride * bool(targets)] = BOUNDARY_COLUMN
            targets += [BOUNDARY_COLUMN] * bool(targets) + columns
    return CtcExample(example.id, tuple(targets), labels[::stride])
