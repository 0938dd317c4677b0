"""Steps of gradient descent, in JAX.

The loss is that of Graves et al., "Connectionist Temporal Classification". Its gradient is that of the cross-entropy
with each frame's posteriors over all paths through the transcript, and those come from our own forward-backward.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax

from asrport.arrays import Floats
from asrport.ctc.batches import Batch
from asrport.model.ctc.network import Array, Weights, letter_scores

_INPUT_DROPOUT, _DROPOUT, _DECAY = 0.25, 0.1, 0.05


def _optimiser(rate: Array) -> Any:
    return optax.chain(optax.clip_by_global_norm(1.0), optax.adamw(rate, b2=0.98, weight_decay=_DECAY))


def first_moments(weights: Weights) -> Any:
    return _optimiser(0.0).init(weights)


def as_arrays(weights: Weights, moments: Any) -> dict[str, Array]:
    return {str(number): np.asarray(leaf) for number, leaf in enumerate(jax.tree.leaves((weights, moments)))}


def from_arrays(arrays: Weights, like: tuple[Weights, Any]) -> tuple[Weights, Any]:
    leaves, structure = jax.tree.flatten(like)
    restored: tuple[Weights, Any] = jax.tree.unflatten(structure, [arrays[str(n)] for n in range(len(leaves))])
    return restored


def _dropped(values: Array, share: float, key: Array) -> Array:
    kept = jax.random.bits(key, (values.shape[0], values.shape[1] // 4), jnp.uint32)
    kept = jax.lax.bitcast_convert_type(kept, jnp.uint8).reshape(values.shape) >= round(256 * share)
    return jnp.where(kept, values / (1 - share), 0)


@jax.jit
def _forward(weights: Weights, batch: Batch, scales: Array, seed: Array) -> Any:
    keys = jax.random.split(jax.random.key(seed), 16)
    frames = (batch.frames + batch.loudness * batch.murmur.astype(np.float32)) * scales
    inputs = _dropped(frames, _INPUT_DROPOUT, keys[-1]) * batch.heard

    def table(weights: Weights) -> Array:
        first = inputs @ weights["input"]
        scores = letter_scores(weights, first, batch.present, lambda values, n: _dropped(values, _DROPOUT, keys[n]))
        return jax.nn.log_softmax(scores)

    return jax.vjp(table, weights)


@partial(jax.jit, donate_argnums=(0, 1))
def _backward(weights: Weights, moments: Any, pull_back: Any, targets: Array, rate: Array) -> Any:
    [gradient] = pull_back(-targets / len(targets))
    changes, moments = _optimiser(rate).update(gradient, moments, weights)
    return optax.apply_updates(weights, changes), moments


def descend(
    weights: Weights,
    moments: Any,
    batch: Batch,
    scales: Floats,
    targets_of: Callable[[Floats], Floats],
    rate: float,
    seed: int,
) -> tuple[Weights, Any]:
    """One step. `targets_of` turns the batch's log posteriors of letters into the posteriors that they should be."""
    table, pull_back = _forward(weights, batch._replace(spans=[]), scales, seed)
    stepped: tuple[Weights, Any] = _backward(weights, moments, pull_back, targets_of(np.array(table)), np.float32(rate))
    return stepped
