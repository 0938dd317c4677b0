"""Dynamic programming on word lattices. `paths.pyx` gives every array's shape."""

import numpy as np
from numpy.typing import NDArray

from asrport.arrays import Doubles
from asrport.search.lattice import Lattice

def forward_backward(lattice: Lattice, scores: Doubles, summed: bool) -> tuple[Doubles, Doubles]:
    """Return the score of the best path to each node and from it or, if `summed`, of all those paths."""

def best_sentences(lattice: Lattice, scores: Doubles, nbest: int) -> list[tuple[float, list[int]]]:
    """Return the N-best distinct sentences, as (score, words)."""

def closest_path(lattice: Lattice, scores: Doubles, matches: NDArray[np.uint8]) -> list[int]:
    """Return the links of the path with the fewest edits to a reference."""
