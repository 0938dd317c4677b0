"""Steps of gradient descent, in JAX.

The loss is that of Graves et al., "Connectionist Temporal Classification". Its gradient is that of the cross-entropy
with each frame's posteriors over all paths through the transcript, and those come from our own forward-backward.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax

from asrport.arrays import Floats
from asrport.neural.batches import Batch
from asrport.neural.layers import LETTERS, STATES, Array, Weights, head_scores, hidden_values


class Knobs(NamedTuple):
    input_dropout: float = 0.25
    dropout: float = 0.1
    states: float = 0.3
    decay: float = 0.05
    noise: float = 0.0


KNOBS = Knobs()


def _optimiser(rate: Array) -> Any:
    return optax.chain(optax.clip_by_global_norm(1.0), optax.adamw(rate, b2=0.98, weight_decay=KNOBS.decay))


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
def _forward(weights: Weights, frames: Array, present: Array, heard: Array, scales: Array, seed: Array) -> Any:
    keys = jax.random.split(jax.random.key(seed), 16)
    inputs = _dropped(frames * scales, KNOBS.input_dropout, keys[-1]) * heard

    def heads(weights: Weights) -> tuple[Array, Array]:
        hidden = hidden_values(
            weights, inputs @ weights["input"], present, lambda values, n: _dropped(values, KNOBS.dropout, keys[n])
        )
        letters, states = (jax.nn.log_softmax(head_scores(weights, name, hidden)) for name in (LETTERS, STATES))
        return letters, states

    return jax.vjp(heads, weights)


@partial(jax.jit, donate_argnums=(0, 1))
def _backward(weights: Weights, moments: Any, pull_back: Any, targets: Array, states: Array, rate: Array) -> Any:
    state_targets = KNOBS.states * jax.nn.one_hot(states, len(weights[f"{STATES}.bias"]))
    [gradient] = pull_back((-targets / len(targets), -state_targets / len(targets)))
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
    (table, _), pull_back = _forward(weights, batch.frames, batch.present, batch.heard, scales, seed)
    stepped: tuple[Weights, Any] = _backward(
        weights, moments, pull_back, targets_of(np.array(table)), batch.states, np.float32(rate)
    )
    return stepped
