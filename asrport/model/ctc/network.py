"""The network's arithmetic, written once for NumPy, which recognises, and JAX, which trains.

Its input is a linear map of the encoder's output, which a model keeps in its front end. Then come residual blocks of a
depthwise convolution and two linear layers, after Liu et al., "A ConvNet for the 2020s".
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from asrport.arrays import Floats

STRIDE = 2
"""The network takes every second frame, which is the encoder's own rate."""

WIDTH, INNER, TAPS = 192, 384, 5
DILATIONS = (1, 2, 3, 1)
REACH = TAPS // 2 * max(DILATIONS)
"""The frames that one convolution looks to each side. So many empty ones keep two utterances apart."""

Array = Any  # NumPy's or JAX's
Weights = Mapping[str, Array]


def random_weights(inputs: int, outputs: int, random: np.random.Generator) -> dict[str, Floats]:
    """Each block starts by adding nothing, so the network starts as a linear classifier."""
    weights = {"input": random.normal(0, inputs**-0.5, (inputs, WIDTH)), "input.bias": np.zeros(WIDTH)}
    for block in range(len(DILATIONS)):
        weights[f"{block}.taps"] = random.normal(0, TAPS**-0.5, (TAPS, WIDTH))
        weights[f"{block}.up"] = random.normal(0, WIDTH**-0.5, (WIDTH, INNER))
        weights[f"{block}.up.bias"] = np.zeros(INNER)
        weights[f"{block}.down"] = np.zeros((INNER, WIDTH))
    weights |= {"letters": np.zeros((WIDTH, outputs)), "letters.bias": np.zeros(outputs)}
    return {name: values.astype(np.float32) for name, values in weights.items()}


def fits(weights: Weights, outputs: int) -> bool:
    """Whether these are the weights after the input's, of a network with so many outputs."""
    wanted = random_weights(1, outputs, np.random.default_rng(0))
    return all(name in weights and weights[name].shape == wanted[name].shape for name in wanted.keys() - {"input"})


def letter_scores(
    weights: Weights, inputs: Array, present: Array, noise: Callable[[Array, int], Array] = lambda values, _: values
) -> Array:
    """Unnormalised log posteriors. `inputs` is (frames, WIDTH), and `present` (frames, 1), 0 between utterances."""
    xp = np if isinstance(inputs, np.ndarray) else inputs.__array_namespace__()
    values = inputs + weights["input.bias"]
    for block, dilation in enumerate(DILATIONS):
        reach = TAPS // 2 * dilation
        padded = xp.pad(_normalised(values) * present, ((reach, reach), (0, 0)))
        taps = enumerate(weights[f"{block}.taps"])
        mixed = sum(padded[tap * dilation :][: len(values)] * gains for tap, gains in taps)
        inner = xp.maximum(mixed @ weights[f"{block}.up"] + weights[f"{block}.up.bias"], 0)
        values = values + noise(inner, block) @ weights[f"{block}.down"]
    return _normalised(values) @ weights["letters"] + weights["letters.bias"]


def letter_table(weights: Weights, inputs: Floats) -> Floats:
    """The log posterior of each output, for each of one utterance's frames."""
    scores = letter_scores(weights, inputs, np.ones((len(inputs), 1), np.float32))
    scores -= scores.max(axis=1, keepdims=True)
    return np.ascontiguousarray(scores - np.log(np.exp(scores).sum(axis=1, keepdims=True)), np.float32)


def _normalised(values: Array) -> Array:
    return values * ((values * values).mean(axis=1, keepdims=True) + 1e-5) ** -0.5
