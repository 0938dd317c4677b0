"""A CTC head's forward pass, written once for NumPy, which decodes, and JAX, which trains.

A linear input layer is followed by residual blocks of a depthwise convolution and two linear layers, after Liu et al.,
"A ConvNet for the 2020s".
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from asrport.arrays import Floats

Array = Any  # NumPy's or JAX's
Weights = Mapping[str, Array]


@dataclass(frozen=True)
class NetworkConfig:
    """A network's sizes. It has a block for each dilation, and takes every `stride`-th frame of the front end."""

    width: int = 192
    inner: int = 384
    taps: int = 5
    dilations: tuple[int, ...] = (1, 2, 3, 1)
    stride: int = 2

    @property
    def reach(self) -> int:
        """The frames that one convolution looks to each side. So much padding keeps two utterances apart."""
        return self.taps // 2 * max(self.dilations)

    def shapes(self, inputs: int, outputs: int) -> dict[str, tuple[int, ...]]:
        """Return the shape of each weight, by name."""
        width, inner = self.width, self.inner
        block = {"taps": (self.taps, width), "up": (width, inner), "up.bias": (inner,), "down": (inner, width)}
        blocks = {f"{n}.{name}": shape for n in range(len(self.dilations)) for name, shape in block.items()}
        last = {"output": (width, outputs), "output.bias": (outputs,)}
        return {"input": (inputs, width), "input.bias": (width,)} | blocks | last


def random_weights(config: NetworkConfig, inputs: int, outputs: int, random: np.random.Generator) -> dict[str, Floats]:
    """Return starting weights. Each block adds nothing at first, so the network starts as a linear classifier."""
    return {
        name: random.normal(0, shape[0] ** -0.5, shape).astype(np.float32)
        if name.endswith(("input", "taps", "up"))
        else np.zeros(shape, np.float32)
        for name, shape in config.shapes(inputs, outputs).items()
    }


def logits(
    config: NetworkConfig,
    weights: Weights,
    inputs: Array,
    present: Array,
    dropout: Callable[[Array, int], Array] = lambda values, _: values,
) -> Array:
    """Return unnormalised log posteriors, from the (frames, width) that the "input" matrix gave.

    `present` is (frames, 1), and 0 in the padding between utterances.
    """
    xp = np if isinstance(inputs, np.ndarray) else inputs.__array_namespace__()
    values = inputs + weights["input.bias"]
    for block, dilation in enumerate(config.dilations):
        reach = config.taps // 2 * dilation
        padded = xp.pad(_rms_normalised(values) * present, ((reach, reach), (0, 0)))
        taps = enumerate(weights[f"{block}.taps"])
        mixed = sum(padded[tap * dilation :][: len(values)] * gains for tap, gains in taps)
        inner = xp.maximum(mixed @ weights[f"{block}.up"] + weights[f"{block}.up.bias"], 0)
        values = values + dropout(inner, block) @ weights[f"{block}.down"]
    return _rms_normalised(values) @ weights["output"] + weights["output.bias"]


def log_posteriors(config: NetworkConfig, weights: Weights, inputs: Floats) -> Floats:
    """Return the log-softmax of `logits` for one utterance, as C-contiguous float32."""
    scores = logits(config, weights, inputs, np.ones((len(inputs), 1), np.float32))
    scores -= scores.max(axis=1, keepdims=True)
    return np.ascontiguousarray(scores - np.log(np.exp(scores).sum(axis=1, keepdims=True)), np.float32)


def _rms_normalised(values: Array) -> Array:
    return values * ((values * values).mean(axis=1, keepdims=True) + 1e-5) ** -0.5
