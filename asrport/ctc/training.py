"""The training loop of a CTC head's network.

From random weights it first learns the GMMs' label for each frame, since on little speech CTC alone often collapses to
blanks. That start is short, because a network that is free to place its units makes fewer errors.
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
from asrport.ctc.batches import batch_frames, epoch_batches
from asrport.ctc.examples import TrainingSet
from asrport.ctc.loss import ctc_targets, frame_targets
from asrport.errors import InputError, log
from asrport.formats.output import write_bytes
from asrport.formats.tensor_file import format_tensors, read_tensors
from asrport.model.acoustic import Model
from asrport.model.ctc.network import Weights, random_weights
from asrport.workers.threads import with_progress

_RATE, _WARM_UP_STEPS = 2e-3, 30
_FRAME_LABEL_SHARE = 0.1
_EPOCHS_AT_ONE_MINUTE, _FEWEST_EPOCHS = 60, 6
_SECONDS_BETWEEN_CHECKPOINTS = 20


@dataclass
class _Schedule:
    """Learning-rate schedule: constant until `decay_start`, then linear to zero at `end` (epochs)."""

    epoch: float
    decay_start: float
    end: float
    best_cer: float = 1e30
    best_epoch: float = 0

    def rate(self, epoch: float) -> float:
        return _RATE * min(1.0, (self.end - epoch) / (self.end - self.decay_start))

    def end_epoch(self, cer: float | None, patience: float) -> None:
        """Start the decay early once the held-out CER has stopped falling."""
        self.epoch += 1
        if cer is None:
            return
        if cer < self.best_cer:
            self.best_cer, self.best_epoch = cer, self.epoch
        elif self.best_epoch + patience <= self.epoch < self.decay_start:
            self.decay_start, self.end = self.epoch, 2 * self.epoch


def check_training_packages() -> None:
    """Raise an InputError if a package that training needs is missing."""
    for package in ("jax", "optax", "safetensors"):
        if find_spec(package) is None:
            raise InputError(f"training a network needs the package {package}", "run `pip install 'asrport[neural]'`")


def planned_epochs(minutes: float) -> int:
    """Return the epochs for so much speech."""
    return max(_FEWEST_EPOCHS, round(_EPOCHS_AT_ONE_MINUTE * math.pow(max(1, minutes), -0.3)))


def pretrained_weights(model: Model, data: TrainingSet) -> dict[str, Floats] | None:
    """Return the model's phone head, if it has one, with each unit starting as the phone that the GMMs hear in it."""
    if (head := model.heads.get("phones")) is None:
        return None
    columns = np.array([0, 1, *((head.phone_units.get(phone) or (-1,))[-1] for phone in data.unit_phones[2:])])
    is_known, weights = columns >= 0, head.networks[0]
    return {
        **weights,
        "input": weights["input"] / data.scales[:, None],
        "output": weights["output"][:, columns] * is_known,
        "output.bias": np.where(is_known, weights["output.bias"][columns], weights["output.bias"].min()),
    }


def train_network(
    data: TrainingSet,
    numbers: Sequence[int],
    start: Weights | None,
    held_out_cer: Callable[[Weights], float] | None,
    threads: int,
    checkpoint: Path | None,
    effort: float = 1.0,
) -> dict[str, Floats]:
    """Return the weights learnt from these examples, for frames that are not scaled.

    A run that was cut short goes on from the `checkpoint`, to the same result.
    """
    os.environ.setdefault("PJRT_NPROC", str(threads))  # it is read when JAX first computes
    from asrport.ctc import gradient

    weights = start or random_weights(data.config, data.width, len(data.units.names), np.random.default_rng(0))
    epochs, size = math.ceil(effort * planned_epochs(data.minutes(numbers))), batch_frames(data)
    state, schedule = gradient.first_state(weights), _Schedule(0, epochs / 2, epochs)
    ctc_start = 0 if start else _FRAME_LABEL_SHARE * epochs
    if checkpoint and checkpoint.exists():
        with suppress(InputError, KeyError):
            arrays = read_tensors(checkpoint, "")
            state, schedule = gradient.from_arrays(arrays, state), _Schedule(*arrays["schedule"].tolist())
            log.info("the network: resumed from an earlier run, after %d passes", schedule.epoch)
    last_saved = time.monotonic()
    while schedule.epoch < schedule.end:
        random = np.random.default_rng([1, int(schedule.epoch)])
        label = f"pass {schedule.epoch + 1:.0f} of {schedule.end:.0f}"
        count, batches = epoch_batches(data, numbers, size, random)
        for number, batch in enumerate(with_progress(batches, count, label)):
            epoch = schedule.epoch + number / count
            loss = frame_targets if epoch < ctc_start else partial(ctc_targets, builder=data.builder)
            rate = schedule.rate(epoch) * min(1, (epoch * count + 1) / _WARM_UP_STEPS)
            seed = int(random.integers(1 << 31))
            state = gradient.train_step(data.config, state, batch, data.scales, partial(loss, batch=batch), rate, seed)
        cer = held_out_cer(_unscaled(state[0], data)) if held_out_cer else None
        schedule.end_epoch(cer if schedule.epoch >= ctc_start else None, max(3, epochs / 4))
        if time.monotonic() - last_saved >= _SECONDS_BETWEEN_CHECKPOINTS:
            log.info("the network: %s%s", label, "" if cer is None else f", {cer:.1f} % of held-out letters wrong")
            if checkpoint:
                arrays = gradient.as_arrays(state) | {"schedule": np.array(astuple(schedule), np.float64)}
                write_bytes(checkpoint, format_tensors(arrays))
            last_saved = time.monotonic()
    return _unscaled(state[0], data)


def _unscaled(weights: Weights, data: TrainingSet) -> dict[str, Floats]:
    arrays = {name: np.array(values) for name, values in weights.items()}
    return arrays | {"input": arrays["input"] * data.scales[:, None]}
