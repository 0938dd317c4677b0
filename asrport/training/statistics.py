"""Sufficient statistics. They are additive, so they can be accumulated anywhere and in any number of parts."""

from dataclasses import dataclass

import numpy as np

from asrport._native import moments
from asrport.arrays import Doubles, Floats
from asrport.model.hmm.mixtures import Shares


@dataclass(frozen=True, eq=False)
class Moments:
    """The count, sum and sum of squares of the frames of each density, state or class."""

    counts: Doubles
    sums: Doubles
    squares: Doubles

    @staticmethod
    def of(frames: Floats, shares: Shares, owners: int) -> "Moments":
        """Accumulate the frames, weighted by `shares`, for `owners` densities, states or classes."""
        total = Moments(np.zeros(owners), np.zeros((owners, frames.shape[1])), np.zeros((owners, frames.shape[1])))
        moments.accumulate(frames, *shares, total.counts, total.sums, total.squares)
        return total

    def __add__(self, other: "Moments") -> "Moments":
        return Moments(self.counts + other.counts, self.sums + other.sums, self.squares + other.squares)

    def __iadd__(self, other: "Moments") -> "Moments":
        """Add in place, since for a large model allocation costs more than the additions."""
        for total, more in ((self.counts, other.counts), (self.sums, other.sums), (self.squares, other.squares)):
            total += more
        return self

    @property
    def means(self) -> Doubles:
        """The mean of each row's frames, or zero if it has none."""
        return self.sums / np.maximum(self.counts, 1e-10)[:, None]

    @property
    def variances(self) -> Doubles:
        """The diagonal variance of each row's frames, without a floor."""
        return np.maximum(self.squares / np.maximum(self.counts, 1e-10)[:, None] - self.means**2, 0)


@dataclass(frozen=True, eq=False)
class Statistics:
    """One pass's statistics: density moments, transition counts (laid out as in `Transitions`) and log-likelihood."""

    densities: Moments
    transitions: Doubles
    log_likelihood: float

    def __add__(self, other: "Statistics") -> "Statistics":
        return self._joined(other, self.densities + other.densities)

    def __iadd__(self, other: "Statistics") -> "Statistics":
        densities = self.densities
        densities += other.densities
        return self._joined(other, densities)

    def _joined(self, other: "Statistics", densities: Moments) -> "Statistics":
        return Statistics(densities, self.transitions + other.transitions, self.log_likelihood + other.log_likelihood)

    @property
    def per_frame(self) -> float:
        """The average log-likelihood of a frame."""
        return self.log_likelihood / max(1.0, float(self.densities.counts.sum()))
