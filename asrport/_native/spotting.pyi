"""The forward algorithm for a keyword on a confusion network."""

import numpy as np
from numpy.typing import NDArray

from asrport.arrays import Doubles

def spot(slots: NDArray[np.void], probs: Doubles, weights: Doubles, skips: Doubles) -> NDArray[np.void]:
    """Return the best matches that do not overlap, with the `first` and `last` slot and the `prob` of each.

    `slots` are of `keywords.confusion_network.SLOT`, and `probs` has the probability of each of their 256 costs.
    The keyword is a chain of states. A slot's letter enters state i with `weights[letter, 0, i]`, and stays in it
    with `weights[letter, 1, i]`. `skips[i]` is the weight of entering it without a letter.
    """
