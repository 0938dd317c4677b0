"""HMM topologies, as HTK's transition matrices with non-emitting entry and exit states."""

from collections.abc import Sequence

import numpy as np

from asrport.arrays import Floats

PHONE_STATES = 3


def left_to_right(self_loops: Sequence[float]) -> Floats:
    """Return the transition matrix of a left-to-right HMM without skips, given each state's self-loop probability."""
    chain = np.diag([0, *self_loops, 0]) + np.diag([1, *(1 - loop for loop in self_loops)], 1)
    return chain.astype(np.float32)


def silence_transitions() -> Floats:
    """Return the transition matrix of silence.

    It has three states, the outer two linked both ways, so that a pause can be short or hold several noises.
    """
    matrix = left_to_right([0.7, 0.9, 0.7])
    matrix[1, 2:4] = 0.2, 0.1
    matrix[3, [1, 4]] = 0.1, 0.2
    return matrix


def outer_states(states: int) -> int:
    """Return how many states at each end of a phone lead to or from its neighbour: a third, or one of two."""
    return (states + 1) // 3
