"""Constrained MLLR: one affine transform of each speaker's frames."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from asrport._native import moments
from asrport.arrays import Doubles, Floats, Ints
from asrport.model.acoustic import Model
from asrport.model.mixtures import Mixtures, Shares
from asrport.parallel import Workers, batches
from asrport.search.examples import Example, Material
from asrport.search.graph import GraphBuilder
from asrport.training.accumulation import VITERBI, align_batch

PRIOR_FRAMES = 500.0
SILENCE_WEIGHT = 0.1
_PASSES = 15
_BATCH_FRAMES = 15_000
_ENOUGH_FRAMES = 60_000


@dataclass(frozen=True, eq=False)
class ConstrainedStatistics:
    """For row i of [A b] and frames extended to z = (x, 1): G_i = sum z z' / var_i and k_i = sum z mean_i / var_i."""

    count: float
    g: Doubles
    k: Doubles

    @staticmethod
    def of(mixtures: Mixtures, frames: Floats, densities: Shares) -> "ConstrainedStatistics":
        used, owner = np.unique(densities.owner, return_inverse=True)
        precisions = precisions_of(mixtures, used)
        table = np.hstack([precisions, precisions * mixtures.means[used]])
        mixed = moments.mix_rows(table, densities.frame, owner.astype(np.int32), densities.weight, len(frames))
        extended = np.hstack([frames, np.ones((len(frames), 1), np.float32)])
        scales, targets = np.split(mixed, 2, axis=1)
        k = targets.T.astype(np.float64) @ extended
        return ConstrainedStatistics(
            float(densities.weight.sum(dtype=np.float64)), moments.scatters(extended, scales), k
        )

    @staticmethod
    def expected(model: Model) -> "ConstrainedStatistics":
        """What one frame of speech drawn from the model itself would give. Alone, that yields the identity."""
        mixtures = model.mixtures
        mass = mixtures.weights * (mixtures.by_state(mixtures.counts) + 1)[mixtures.state_of]
        mass[mixtures.densities_of(model.silence_states)] *= SILENCE_WEIGHT
        shares = Shares.whole(np.arange(len(mass)))._replace(weight=(mass / mass.sum()).astype(np.float32))
        statistics = ConstrainedStatistics.of(mixtures, mixtures.means, shares)
        precisions = precisions_of(mixtures, shares.owner)
        inner = np.arange(mixtures.dimension)
        statistics.g[:, inner, inner] += (precisions * shares.weight[:, None]).T @ (1 / precisions)
        return statistics

    def __add__(self, other: "ConstrainedStatistics") -> "ConstrainedStatistics":
        return ConstrainedStatistics(self.count + other.count, self.g + other.g, self.k + other.k)

    def __mul__(self, factor: float) -> "ConstrainedStatistics":
        return ConstrainedStatistics(self.count * factor, self.g * factor, self.k * factor)

    def transform(self, passes: int = _PASSES) -> Doubles:
        """[A b], row by row, as in The HTK Book (Young et al.)."""
        return moments.constrained_rows(np.linalg.inv(self.g), self.k, self.count, np.eye(*self.k.shape), passes)


def precisions_of(mixtures: Mixtures, densities: Ints) -> Floats:
    """Inverse variances. A Laplacian of scale b has the variance 2 b^2."""
    spread = mixtures.variances[densities]
    return 1 / (2 * spread**2 if mixtures.laplacian else spread)


class _Shared(NamedTuple):
    model: Model
    builder: GraphBuilder
    prior: ConstrainedStatistics


def adapt_speakers(model: Model, material: Material, workers: Workers, prior_frames: float | None = None) -> Material:
    """The material with a new transform for each speaker, estimated on alignments made with the present one.

    So many frames of the model's own speech are added, so a speaker with little speech is moved only a little.
    """
    speakers: dict[str, list[Example]] = defaultdict(list)
    for example in material.examples:
        speakers[example.speaker].append(example)
    samples = [Material(tuple(own), {}).sample(_ENOUGH_FRAMES).examples for own in speakers.values()]
    work = batches(samples, lambda own: sum(example.speech.frame_count for example in own), _BATCH_FRAMES / 3)
    shared = _Shared(
        model, material.builder(model), ConstrainedStatistics.expected(model) * (prior_frames or PRIOR_FRAMES)
    )
    found = workers.map(_speaker_transforms, shared, work, "adapting to speakers")
    return material.with_transforms({speaker: matrix for part in found for speaker, matrix in part.items()})


def _speaker_transforms(shared: _Shared, speakers: Sequence[Sequence[Example]]) -> dict[str, Floats]:
    model, transforms = shared.model, {}
    for examples in speakers:
        total = shared.prior
        for batch in batches(examples, lambda example: example.speech.frame_count, _BATCH_FRAMES):
            if aligned := align_batch(model, shared.builder, batch, VITERBI):
                densities = aligned.densities(silence_weight=SILENCE_WEIGHT)
                total += ConstrainedStatistics.of(model.mixtures, aligned.frames_as(model.project), densities)
        transforms[examples[0].speaker] = total.transform().astype(np.float32)
    return transforms
