"""One step of AdamW on a head's network, in JAX. Only this module needs JAX."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax

from asrport.arrays import Floats
from asrport.ctc.batches import Batch
from asrport.model.ctc.network import Array, NetworkConfig, Weights, logits

State = tuple[Weights, Any]
"""The weights, and the optimiser's moments."""

_INPUT_DROPOUT, _DROPOUT, _WEIGHT_DECAY = 0.25, 0.1, 0.05


def _optimiser(rate: Array) -> Any:
    return optax.chain(optax.clip_by_global_norm(1.0), optax.adamw(rate, b2=0.98, weight_decay=_WEIGHT_DECAY))


def first_state(weights: Weights) -> State:
    """Return the state before any step."""
    return weights, _optimiser(0.0).init(weights)


def as_arrays(states: list[State]) -> dict[str, Array]:
    """Return states as named arrays, for a checkpoint."""
    return {str(number): np.asarray(leaf) for number, leaf in enumerate(jax.tree.leaves(states))}


def from_arrays(arrays: Weights, like: list[State]) -> list[State]:
    """Return the states in a checkpoint."""
    leaves, structure = jax.tree.flatten(like)
    states: list[State] = jax.tree.unflatten(structure, [arrays[str(n)] for n in range(len(leaves))])
    return states


def _dropout(values: Array, share: float, key: Array) -> Array:
    """A byte for each value makes the random numbers a quarter of the work."""
    bits = jax.random.bits(key, (values.shape[0], values.shape[1] // 4), jnp.uint32)
    kept = jax.lax.bitcast_convert_type(bits, jnp.uint8).reshape(values.shape) >= round(256 * share)
    return jnp.where(kept, values / (1 - share), 0)


@partial(jax.jit, static_argnums=0)
def _forward(config: NetworkConfig, weights: Weights, batch: Batch, scales: Array, seed: Array) -> Any:
    keys = jax.random.split(jax.random.key(seed), 16)
    frames = (batch.frames + batch.gain * batch.background.astype(np.float32)) * scales
    inputs = _dropout(frames, _INPUT_DROPOUT, keys[-1]) * batch.unmasked

    def log_probs(weights: Weights) -> Array:
        hidden = inputs @ weights["input"]
        return jax.nn.log_softmax(
            logits(config, weights, hidden, batch.present, lambda values, n: _dropout(values, _DROPOUT, keys[n]))
        )

    return jax.vjp(log_probs, weights)


@partial(jax.jit, donate_argnums=0)
def _backward(state: State, pull_back: Any, targets: Array, rate: Array) -> Any:
    weights, moments = state
    [gradient] = pull_back(-targets / len(targets))
    changes, moments = _optimiser(rate).update(gradient, moments, weights)
    return optax.apply_updates(weights, changes), moments


def train_step(
    config: NetworkConfig,
    state: State,
    batch: Batch,
    scales: Floats,
    targets_of: Callable[[Floats], Floats],
    rate: float,
    seed: int,
) -> State:
    """Return the state after one batch. `targets_of` turns the log posteriors into the posteriors to learn."""
    log_probs, pull_back = _forward(config, state[0], batch._replace(spans=[]), scales, seed)
    stepped: State = _backward(state, pull_back, targets_of(np.array(log_probs)), np.float32(rate))
    return stepped
