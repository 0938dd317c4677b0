"""The hot loops of decision-tree growth."""

import numpy as np
from numpy.typing import NDArray

from asrport.arrays import Doubles, Ints, Longs

def halves(
    values: Doubles, phones: Ints, events: Longs, answers: NDArray[np.uint8], columns: Ints, least: float
) -> tuple[Longs, Doubles]:
    """Return the questions that leave `least` frames on each side of these events, and sums of the events' `values`.

    Question q asks whether `answers[q, phones[event, columns[q]]]`. Of successive questions on one column that split
    alike, only the first is kept. The sums are the whole, and then each kept question's yes and no.
    """

def gaussian_fits(values: Doubles, prior: Doubles, prior_frames: float) -> Doubles:
    """Return the Gaussian log-likelihood, but for a constant, of each row of a count n, sums and sums of squares.

    It is -n/2 sum log((scatter + prior) / (n + prior_frames)).
    """
