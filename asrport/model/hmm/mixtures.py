"""The GMMs of all of a model's tied states, in flat arrays. A *density* is one mixture component."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from asrport._native import scoring
from asrport.arrays import Doubles, Floats, Ints, Longs


class Packed(NamedTuple):
    """GMMs as the scoring kernel takes them: for each density, a constant and a (scale, shift) pair per dimension."""

    offsets: Ints
    constants: Floats
    coefficients: Floats
    laplacian: bool


class Shares(NamedTuple):
    """Sparse occupancies: `weight[i]` of frame `frame[i]` belongs to state, density or class `owner[i]`."""

    frame: Ints
    owner: Ints
    weight: Floats

    @staticmethod
    def whole(owners: Ints | Longs) -> "Shares":
        """Return the occupancies of a hard alignment: frame `t` belongs wholly to `owners[t]`."""
        count = len(owners)
        return Shares(np.arange(count, dtype=np.int32), owners.astype(np.int32), np.ones(count, np.float32))

    def scaled(self, factors: Floats) -> "Shares":
        """Return each occupancy times its owner's factor, dropping those that become zero."""
        weight = self.weight * factors[self.owner]
        kept = weight > 0
        return Shares(self.frame[kept], self.owner[kept], weight[kept])


@dataclass(frozen=True, eq=False)
class Mixtures:
    """A GMM for each tied state. State `s` owns the densities `offsets[s]:offsets[s + 1]`, at least one.

    Densities are diagonal Gaussians, or Laplacians whose scales stand in `variances`.
    `counts` holds the frames that each density was estimated from, and zeros where that is unknown.
    """

    offsets: Ints
    weights: Floats
    means: Floats
    variances: Floats
    counts: Floats
    laplacian: bool = False

    @staticmethod
    def of(
        sizes: Sequence[int] | Ints | Longs,
        weights: Floats | Doubles,
        means: Floats | Doubles,
        variances: Floats | Doubles,
        counts: Floats | Doubles,
        laplacian: bool = False,
    ) -> "Mixtures":
        """Return mixtures with `sizes[s]` densities in state `s`. Each state's weights are normalised here."""
        offsets = np.cumsum(np.append(0, sizes), dtype=np.int32)
        weights = weights / np.repeat(np.add.reduceat(weights, offsets[:-1]), sizes)
        weights, means, variances, counts = (
            np.ascontiguousarray(values, np.float32) for values in (weights, means, variances, counts)
        )
        return Mixtures(offsets, weights, means, variances, counts, laplacian)

    @staticmethod
    def joined(parts: Sequence["Mixtures"]) -> "Mixtures":
        """Return the states of all the parts, one after another."""
        offsets = np.cumsum(np.concatenate([[0], *(part.sizes for part in parts)]), dtype=np.int32)
        weights, means, variances, counts = (
            np.concatenate([getattr(part, name) for part in parts])
            for name in ("weights", "means", "variances", "counts")
        )
        return Mixtures(offsets, weights, means, variances, counts, parts[0].laplacian)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def dimension(self) -> int:
        """The length of a feature vector."""
        return int(self.means.shape[1])

    @property
    def sizes(self) -> Ints:
        """The number of densities in each state."""
        return np.diff(self.offsets)

    @cached_property
    def state_of(self) -> Ints:
        """The state that owns each density."""
        return np.repeat(np.arange(len(self), dtype=np.int32), self.sizes)

    @cached_property
    def packed(self) -> Packed:
        """The parameters in the scoring kernel's form."""
        return Packed(self.offsets, *pack(self.weights, self.means, self.variances, self.laplacian), self.laplacian)

    def by_state(self, values: Floats | Doubles) -> Doubles:
        """Return each state's sum of `values`, which has a value or a row for each density."""
        return np.add.reduceat(values, self.offsets[:-1], dtype=np.float64)

    def densities_of(self, states: Sequence[int] | Ints | Longs) -> Longs:
        """Return the indices of these states' densities, state by state."""
        sizes = self.sizes[states]
        skipped: Longs = np.repeat(self.offsets[states] - (np.cumsum(sizes) - sizes), sizes)
        return np.arange(len(skipped)) + skipped

    def take(self, states: Sequence[int] | Ints | Longs) -> "Mixtures":
        """Return exact copies of these states, in this order."""
        chosen = self.densities_of(states)
        offsets = np.cumsum(np.append(0, self.sizes[states]), dtype=np.int32)
        arrays = (values[chosen] for values in (self.weights, self.means, self.variances, self.counts))
        weights, means, variances, counts = arrays
        return Mixtures(offsets, weights, means, variances, counts, self.laplacian)

    def regrouped(self, densities: Longs, states: Longs | Ints, weights: Floats | Doubles) -> "Mixtures":
        """Return new mixtures in which density `densities[i]` is in state `states[i]`, with relative `weights[i]`."""
        order = np.argsort(states, kind="stable")
        chosen = densities[order]
        arrays = weights[order], self.means[chosen], self.variances[chosen], self.counts[chosen]
        return Mixtures.of(np.bincount(states), *arrays, self.laplacian)

    def scores(self, frames: Floats) -> Floats:
        """Return the log-likelihood of each frame in each state, with shape (frames, states)."""
        return scoring.state_scores(self.packed, frames)

    def share_out(self, frames: Floats, states: Shares, best_only: bool = False) -> Shares:
        """Return density occupancies: each state occupancy divided by posterior, or all given to the best density."""
        return Shares(*scoring.density_shares(self.packed, frames, *states, best_only)[:3])


def pack(weights: Floats, means: Floats, variances: Floats, laplacian: bool) -> tuple[Floats, Floats]:
    """Return the `constants` and `coefficients` of `Packed` for these densities."""
    scale = 1 / variances if laplacian else np.sqrt(0.5 / variances)
    normaliser = np.log(scale).sum(axis=1, dtype=np.float64) - means.shape[1] * np.log(2 if laplacian else np.pi**0.5)
    coefficients = np.empty((*means.shape, 2), np.float32)
    coefficients[:, :, 0], coefficients[:, :, 1] = scale, -means * scale
    return (np.log(np.maximum(weights, 1e-30)) + normaliser).astype(np.float32), coefficients
