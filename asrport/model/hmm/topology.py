"""Transition matrices."""

from collections.abc import Sequence

import numpy as np

from asrport.arrays import Floats

PHONE_STATES = 3


def left_to_right(staying: Sequence[float]) -> Floats:
    """A chain of states, each with its chance of staying."""
    chain = np.diag([0, *staying, 0]) + np.diag([1, *(1 - chance for chance in staying)], 1)
    return chain.astype(np.float32)


def silence_transitions() -> Floats:
    """Three states, the outer two linked both ways, so that a pause can be short or hold several noises."""
    matrix = left_to_right([0.7, 0.9, 0.7])
    matrix[1, 2:4] = 0.2, 0.1
    matrix[3, [1, 4]] = 0.1, 0.2
    return matrix


def outer_states(states: int) -> int:
    """How many of a phone's states, at each end, lead to or from its neighbour: a third, or one of two."""
    return (states + 1) // 3
