"""The training loop of a CTC head's networks.

From random weights a network first learns the GMMs' label for each frame, since on little speech CTC alone often
collapses to blanks. That start is short, because a network that is free to place its units makes fewer errors.
"""

import math
import os
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from asrport.arrays import Floats
from asrport.ctc.batches import batch_frames, epoch_batches
from asrport.ctc.examples import TrainingSet
from asrport.ctc.loss import ctc_targets, frame_targets
from asrport.errors import InputError, log
from asrport.extras import install_remedy
from asrport.formats.output import write_bytes
from asrport.formats.tensor_file import format_tensors, read_tensors
from asrport.model.ctc.head import CtcHead
from asrport.model.ctc.network import Weights, random_weights
from asrport.workers.threads import Workers, with_progress

if TYPE_CHECKING:
    from asrport.ctc.gradient import State

_RATE, _WARM_UP_STEPS = 2e-3, 30
_FRAME_LABEL_SHARE = 0.1
_EPOCHS_AT_ONE_MINUTE, _FEWEST_EPOCHS = 60, 6
_SECONDS_BETWEEN_CHECKPOINTS = 20


class Run(NamedTuple):
    """One network to train: the numbers of its examples, and its first weights or None for random ones."""

    numbers: Sequence[int]
    start: Weights | None


def check_training_packages() -> None:
    """Raise an InputError if a package that training needs is missing."""
    for package in ("jax", "optax", "safetensors"):
        if find_spec(package) is None:
            raise InputError(f"training a network needs the package {package}", install_remedy("neural"))


def planned_epochs(minutes: float) -> int:
    """Return the epochs for so much speech."""
    return max(_FEWEST_EPOCHS, round(_EPOCHS_AT_ONE_MINUTE * math.pow(max(1, minutes), -0.3)))


def pretrained_weights(head: CtcHead, data: TrainingSet) -> dict[str, Floats]:
    """Return a phone head's network, with each unit starting as the phone that the GMMs hear in it."""
    columns = ((head.phone_units.get(phone) or (-1,))[-1] for phone in data.unit_phones[2:])
    return with_outputs(head.networks[0], [0, 1, *columns])


def with_outputs(weights: Weights, columns: Sequence[int]) -> dict[str, Floats]:
    """Return a network whose outputs are these columns of the old one's. Each -1 is a new, unlikely output."""
    is_known, bias = np.array(columns) >= 0, weights["output.bias"]
    output = {"output": weights["output"][:, columns] * is_known}
    return {**weights, **output, "output.bias": np.where(is_known, bias[list(columns)], bias.min())}


def train_networks(
    data: TrainingSet, runs: Sequence[Run], effort: float, threads: int, checkpoint: Path | None, name: str
) -> list[dict[str, Floats]]:
    """Return the weights of each run, after the share `effort` of the usual epochs. The runs share the threads.

    Training that was cut short goes on from the `checkpoint`, to the same result. Progress is told under `name`.
    """
    os.environ.setdefault("PJRT_NPROC", str(threads))  # it is read when JAX first computes
    from asrport.ctc import gradient

    epochs, first = math.ceil(effort * planned_epochs(data.minutes(range(len(data.examples))))), 0
    states = [gradient.first_state(_first_weights(run, number, data)) for number, run in enumerate(runs)]
    if checkpoint and checkpoint.exists():
        with suppress(InputError, KeyError):
            arrays = read_tensors(checkpoint, "")
            states, first = gradient.from_arrays(arrays, states), int(arrays["epochs"][0])
            log.info("%s: resumed from an earlier run, after %d passes", name, first)
    trainer, began = _Trainer(data, runs, epochs, batch_frames(data)), time.monotonic()
    last_saved = began
    for epoch in with_progress(iter(range(first, epochs)), epochs - first, name):
        states = list(Workers(threads).map(partial(_Trainer.epoch, epoch=epoch), trainer, list(enumerate(states))))
        if (now := time.monotonic()) - last_saved >= _SECONDS_BETWEEN_CHECKPOINTS:
            left = (now - began) * (epochs - epoch - 1) / (epoch + 1 - first) / 60
            log.info("%s: pass %d of %d, about %d min left", name, epoch + 1, epochs, math.ceil(left))
            if checkpoint:
                write_bytes(checkpoint, format_tensors(gradient.as_arrays(states) | {"epochs": np.array([epoch + 1])}))
            last_saved = now
    networks = ({key: np.array(values) for key, values in weights.items()} for weights, _ in states)
    return [weights | {"input": weights["input"] * data.scales[:, None]} for weights in networks]


def _first_weights(run: Run, seed: int, data: TrainingSet) -> Weights:
    """Training sees frames that are scaled, and a saved network frames that are not."""
    if run.start is None:
        return random_weights(data.config, data.width, len(data.units.names), np.random.default_rng(seed))
    return {**run.start, "input": run.start["input"] / data.scales[:, None]}


@dataclass(frozen=True)
class _Trainer:
    data: TrainingSet
    runs: Sequence[Run]
    epochs: int
    batch_frames: int

    def epoch(self, numbered: "tuple[int, State]", epoch: int) -> "State":
        """Return a run's state after one more epoch. The rate is constant for half of them, then falls to zero."""
        from asrport.ctc.gradient import train_step

        (number, state), data = numbered, self.data
        run, random = self.runs[number], np.random.default_rng([1 + number, self.epochs, epoch])
        count, batches = epoch_batches(data, run.numbers, self.batch_frames, random)
        for step, batch in enumerate(batches, epoch * count):
            done = step / (count * self.epochs)
            uses_labels = run.start is None and done < _FRAME_LABEL_SHARE
            targets = partial(frame_targets if uses_labels else partial(ctc_targets, builder=data.builder), batch=batch)
            rate = _RATE * min(1, 2 * (1 - done)) * min(1, (step + 1) / _WARM_UP_STEPS)
            state = train_step(data.config, state, batch, data.scales, targets, rate, int(random.integers(1 << 31)))
        return state
