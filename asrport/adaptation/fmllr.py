"""fMLLR (constrained MLLR): one affine transform of each speaker's frames."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from asrport._native import moments
from asrport.arrays import Doubles, Floats, Ints
from asrport.dataset.examples import Dataset, Example, speaker_samples
from asrport.model.acoustic import Model
from asrport.model.hmm.merging import merge_states
from asrport.model.hmm.mixtures import Mixtures, Shares
from asrport.model.hmm.projection import transformed
from asrport.search.graph import GraphBuilder
from asrport.training.accumulation import SILENCE_WEIGHT, VITERBI, align_batch
from asrport.workers.threads import Workers, batches

PRIOR_FRAMES = 500.0
_PASSES = 15
_BATCH_FRAMES = 15_000
_ENOUGH_FRAMES = 30_000
_BLIND_FRAMES = 20_000
_BLIND_PRIOR_FRAMES = 1000.0
_BLIND_ROUNDS = 3


@dataclass(frozen=True, eq=False)
class FmllrStatistics:
    """The sufficient statistics of an fMLLR transform [A b].

    For row i, and frames extended to z = (x, 1): G_i = sum z z' / var_i and k_i = sum z mean_i / var_i.
    """

    count: float
    g: Doubles
    k: Doubles

    @staticmethod
    def of(mixtures: Mixtures, frames: Floats, densities: Shares) -> "FmllrStatistics":
        """Accumulate the statistics of the frames, given their density posteriors."""
        used, owner = np.unique(densities.owner, return_inverse=True)
        precisions = precisions_of(mixtures, used)
        rows = np.hstack([precisions, precisions * mixtures.means[used]])
        mixed = moments.mix_rows(rows, densities.frame, owner.astype(np.int32), densities.weight, len(frames))
        extended = np.hstack([frames, np.ones((len(frames), 1), np.float32)])
        scales, targets = np.split(mixed, 2, axis=1)
        k = targets.T.astype(np.float64) @ extended
        return FmllrStatistics(float(densities.weight.sum(dtype=np.float64)), moments.scatters(extended, scales), k)

    @staticmethod
    def expected(model: Model) -> "FmllrStatistics":
        """Return the expected statistics of one frame drawn from the model: a prior whose solution is the identity."""
        mixtures = model.mixtures
        mass = mixtures.weights * (mixtures.by_state(mixtures.counts) + 1)[mixtures.state_of]
        mass[mixtures.densities_of(model.silence_states)] *= SILENCE_WEIGHT
        shares = Shares.whole(np.arange(len(mass)))._replace(weight=(mass / mass.sum()).astype(np.float32))
        statistics = FmllrStatistics.of(mixtures, mixtures.means, shares)
        precisions = precisions_of(mixtures, shares.owner)
        inner = np.arange(mixtures.dimension)
        statistics.g[:, inner, inner] += (precisions * shares.weight[:, None]).T @ (1 / precisions)
        return statistics

    def __add__(self, other: "FmllrStatistics") -> "FmllrStatistics":
        return FmllrStatistics(self.count + other.count, self.g + other.g, self.k + other.k)

    def __mul__(self, factor: float) -> "FmllrStatistics":
        return FmllrStatistics(self.count * factor, self.g * factor, self.k * factor)

    def transform(self, passes: int = _PASSES) -> Doubles:
        """Solve for [A b] row by row, as in The HTK Book (Young et al.)."""
        inverses = np.asarray(np.linalg.inv(self.g), np.float64)
        return moments.constrained_rows(inverses, self.k, self.count, np.eye(*self.k.shape), passes)


def precisions_of(mixtures: Mixtures, densities: Ints) -> Floats:
    """Return the inverse variances of the densities. A Laplacian of scale b has the variance 2 b^2."""
    spread = mixtures.variances[densities]
    return np.asarray(1 / (2 * spread**2 if mixtures.laplacian else spread), np.float32)


def estimate_fmllr(model: Model, dataset: Dataset, workers: Workers, prior_frames: float = PRIOR_FRAMES) -> Dataset:
    """Return the dataset with a new fMLLR transform for each speaker, from alignments made with the present one.

    `prior_frames` frames of the model's expected statistics are added, so a speaker with little speech is moved only a
    little.
    """
    prior = FmllrStatistics.expected(model) * prior_frames
    estimate = partial(_from_words, model, dataset.builder(model), prior)
    return _with_estimates(estimate, dataset, _ENOUGH_FRAMES, workers)


def estimate_fmllr_without_words(model: Model, dataset: Dataset, workers: Workers) -> Dataset:
    """Return the dataset with a first fMLLR transform for each speaker, estimated without transcripts.

    The frames are fitted to one small GMM that summarises all the states.
    """
    speech = np.setdiff1d(np.arange(len(model.mixtures)), model.silence_states).tolist()
    parts = Mixtures.joined(
        [merge_states(model.mixtures, speech, 128), merge_states(model.mixtures, model.silence_states, 16)]
    )
    is_silence, every = parts.state_of == 1, np.arange(len(parts.weights))
    pooled = parts.regrouped(every, 0 * every, parts.weights * np.where(is_silence, 0.3, 0.7))
    factors = np.where(is_silence, SILENCE_WEIGHT, 1).astype(np.float32)
    prior = FmllrStatistics.expected(model) * _BLIND_PRIOR_FRAMES
    return _with_estimates(partial(_from_frames, model, pooled, factors, prior), dataset, _BLIND_FRAMES, workers)


_Estimate = Callable[[Sequence[Example]], Doubles]


def _with_estimates(estimate: _Estimate, dataset: Dataset, frames: int, workers: Workers) -> Dataset:
    samples = speaker_samples(dataset, frames)
    work = batches(samples, lambda sample: sum(example.features.frame_count for example in sample), _BATCH_FRAMES / 3)
    parts = workers.map(_estimate_each, estimate, work, "adapting to speakers")
    return dataset.with_transforms({speaker: matrix for part in parts for speaker, matrix in part.items()})


def _estimate_each(estimate: _Estimate, speakers: Sequence[Sequence[Example]]) -> dict[str, Floats]:
    return {examples[0].speaker: estimate(examples).astype(np.float32) for examples in speakers}


def _from_words(model: Model, builder: GraphBuilder, total: FmllrStatistics, examples: Sequence[Example]) -> Doubles:
    for batch in batches(examples, lambda example: example.features.frame_count, _BATCH_FRAMES):
        if aligned := align_batch(model, builder, batch, VITERBI):
            densities = aligned.densities(silence_weight=SILENCE_WEIGHT)
            total += FmllrStatistics.of(model.mixtures, aligned.frames_as(model.project), densities)
    return total.transform()


def _from_frames(
    model: Model, pooled: Mixtures, factors: Floats, prior: FmllrStatistics, examples: Sequence[Example]
) -> Doubles:
    frames = moved = np.concatenate(
        [model.project(example.features.frames()[: 2 * _BLIND_FRAMES])[::2] for example in examples]
    )
    for _ in range(_BLIND_ROUNDS):
        densities = pooled.share_out(moved, Shares.whole(np.zeros(len(frames), np.int32))).scaled(factors)
        transform = (prior + FmllrStatistics.of(pooled, frames, densities)).transform()
        moved = transformed(frames, transform)
    return transform


def with_fmllr(model: Model, dataset: Dataset, workers: Workers) -> Dataset:
    """Return the dataset after two passes of fMLLR estimation if the model is speaker-adaptive, and else unchanged."""
    for _ in range(2 if model.settings.speaker_adaptive else 0):
        dataset = estimate_fmllr(model, dataset, workers)
    return dataset
