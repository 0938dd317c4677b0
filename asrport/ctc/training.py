"""Training the network on transcripts. From random weights, it first learns the mixtures' letter for each frame.

Without that start, little speech often makes it collapse to saying nothing. The start is kept short, because a network
that is free to place its letters makes fewer errors.
"""

import math
import os
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import astuple, dataclass
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from asrport.arrays import Floats
from asrport.ctc.batches import UNLABELLED, Batch, batch_frames, epoch_batches
from asrport.ctc.examples import Drills
from asrport.errors import InputError, log
from asrport.formats.output import write_bytes
from asrport.formats.tensor_file import format_tensors, read_tensors
from asrport.lm.network import word_sequence
from asrport.model.ctc.network import Weights, random_weights
from asrport.workers.threads import with_progress

_RATE, _RISING_STEPS = 2e-3, 30
_IMITATING_SHARE = 0.1
_EPOCHS_AT_ONE_MINUTE, _FEWEST_EPOCHS = 60, 6
_BEAM = 60.0
_SECONDS_BETWEEN_SAVES = 20


@dataclass
class _Course:
    """The rate is level until epoch `cooling`, and falls to nothing at `end`."""

    epoch: float
    cooling: float
    end: float
    fewest_errors: float = 1e30
    best_epoch: float = 0

    def rate(self, epoch: float) -> float:
        return _RATE * min(1.0, (self.end - epoch) / (self.end - self.cooling))

    def note(self, errors: float | None, patience: float) -> None:
        """Once the held-out speech has stopped gaining, the rate starts to fall."""
        self.epoch += 1
        if errors is None:
            return
        if errors < self.fewest_errors:
            self.fewest_errors, self.best_epoch = errors, self.epoch
        elif self.best_epoch + patience <= self.epoch < self.cooling:
            self.cooling, self.end = self.epoch, 2 * self.epoch


def check_training_packages() -> None:
    for package in ("jax", "optax", "safetensors"):
        if find_spec(package) is None:
            raise InputError(f"training a network needs the package {package}", "run `pip install 'asrport[neural]'`")


def planned_epochs(minutes: float) -> int:
    return max(_FEWEST_EPOCHS, round(_EPOCHS_AT_ONE_MINUTE * math.pow(max(1, minutes), -0.3)))


def fit_network(
    drills: Drills,
    chosen: Sequence[int],
    start: Weights | None,
    errors_of: Callable[[Weights], float] | None,
    threads: int,
    saved: Path | None,
    effort: float = 1.0,
) -> dict[str, Floats]:
    """Weights from the chosen drills. A run that was cut short goes on from the file `saved`, to the same end."""
    os.environ.setdefault("PJRT_NPROC", str(threads))  # it is read when JAX first computes
    from asrport.ctc import gradient

    weights = start or random_weights(drills.width, len(drills.outputs.names), np.random.default_rng(0))
    epochs, size = math.ceil(effort * planned_epochs(drills.minutes(chosen))), batch_frames(drills)
    moments, course = gradient.first_moments(weights), _Course(0, epochs / 2, epochs)
    imitating = 0 if start else _IMITATING_SHARE * epochs
    if saved and saved.exists():
        with suppress(InputError, KeyError):
            arrays = read_tensors(saved, "")
            weights, moments = gradient.from_arrays(arrays, (weights, moments))
            course = _Course(*arrays["course"].tolist())
            log.info("the network: resumed from an earlier run, after %d passes", course.epoch)
    last_saved = time.monotonic()
    while course.epoch < course.end:
        random = np.random.default_rng([1, int(course.epoch)])
        label = f"pass {course.epoch + 1:.0f} of {course.end:.0f}"
        count, batches = epoch_batches(drills, chosen, size, random)
        for number, batch in enumerate(with_progress(batches, count, label)):
            epoch = course.epoch + number / count
            targets = partial(_targets, batch=batch, drills=drills, imitates=epoch < imitating)
            rate = course.rate(epoch) * min(1, (epoch * count + 1) / _RISING_STEPS)
            seed = int(random.integers(1 << 31))
            weights, moments = gradient.descend(weights, moments, batch, drills.scales, targets, rate, seed)
        errors = errors_of(weights) if errors_of else None
        course.note(errors if course.epoch >= imitating else None, max(3, epochs / 4))
        if time.monotonic() - last_saved >= _SECONDS_BETWEEN_SAVES:
            log.info(
                "the network: %s%s", label, "" if errors is None else f", {errors:.1f} % of held-out letters wrong"
            )
            if saved:
                arrays = gradient.as_arrays(weights, moments) | {"course": np.array(astuple(course), np.float64)}
                write_bytes(saved, format_tensors(arrays))
            last_saved = time.monotonic()
    return {name: np.array(values) for name, values in weights.items()}


def _targets(table: Floats, batch: Batch, drills: Drills, imitates: bool) -> Floats:
    """Each frame's posteriors given the transcript or, if it has no path, those of the mixtures' alignment."""
    targets = np.zeros_like(table)
    labelled = np.flatnonzero(batch.letters != UNLABELLED)
    targets[labelled, batch.letters[labelled]] = 1
    for columns, rows in () if imitates else batch.spans:
        letters = [drills.outputs.names[column] for column in columns]
        if letters and (found := drills.builder.build(word_sequence(letters)).posteriors(table[rows], _BEAM)):
            targets[rows] = 0
            np.add.at(targets[rows], (found.states.frame, found.states.owner), found.states.weight)
    return targets
