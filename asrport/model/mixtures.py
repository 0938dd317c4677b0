"""The output densities of all of a model's states, in flat arrays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from asrport.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Mixtures:
    """State `s` owns the densities `offsets[s]:offsets[s + 1]`, at least one.

    Densities are diagonal Gaussians, or Laplacians whose scales stand in `variances`.
    `counts` holds the frames that each density was estimated from, and zeros where that is unknown.
    """

    offsets: Ints
    weights: Floats
    means: Floats
    variances: Floats
    counts: Floats
    laplacian: bool = False

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def dimension(self) -> int:
        return int(self.means.shape[1])

    @cached_property
    def state_of(self) -> Ints:
        """The state that owns each density."""
        return np.repeat(np.arange(len(self), dtype=np.int32), np.diff(self.offsets))
