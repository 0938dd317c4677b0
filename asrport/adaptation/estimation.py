"""Estimating an MLLR transform: align with the adapted model, accumulate, and solve against the original model."""

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from asrport.adaptation.fmllr import FmllrStatistics, with_fmllr
from asrport.adaptation.mllr import mean_transforms, transform_means, variance_scales
from asrport.adaptation.regression import RegressionTree
from asrport.adaptation.shapes import Shape, decouple_fixed, supported_shape
from asrport.adaptation.transform import Transform
from asrport.arrays import Doubles
from asrport.dataset.examples import Dataset
from asrport.errors import InputError
from asrport.model.acoustic import Model
from asrport.training.accumulation import VITERBI, Aligned, AlignmentMethod, accumulate
from asrport.training.discriminant import Residuals, residuals
from asrport.training.statistics import Moments
from asrport.workers.job import Job

_ROW_PASSES = 10


@dataclass(frozen=True)
class MllrOptions:
    """The options of MLLR estimation.

    `kinds` names the parts of a `Transform` to estimate. `estimate` is a shape, or `mean-square`: a full matrix for
    which all variances count as equal and each frame belongs to one density.
    """

    kinds: frozenset[str] = frozenset({"means", "variances"})
    estimate: str = "full"
    blocks: int = 3
    prior_frames: float = 300.0
    iterations: int = 3
    silence_weight: float = 1.0
    method: AlignmentMethod = VITERBI

    @property
    def wanted_shape(self) -> str:
        """The shape of transform to use if there is enough speech."""
        return "full" if self.estimate == "mean-square" else self.estimate


@dataclass
class MllrEstimator:
    """The estimator of one MLLR transform.

    Afterwards, `backed_off` has the simpler shape that too little speech forced on each kind, and `leaf_shapes` counts
    the regression classes by the shape in which their mean transforms depart from their parents'.
    """

    model: Model
    classes: RegressionTree
    variant: MllrOptions
    job: Job
    backed_off: dict[str, str] = field(default_factory=dict)
    leaf_shapes: Counter[str] = field(default_factory=Counter)

    def __post_init__(self) -> None:
        if "covariance" in self.variant.kinds and self.model.mixtures.laplacian:
            raise InputError("Laplacian densities have no covariance to transform", "use --kind means,variances")

    def transform(self, dataset: Dataset, normalise_speakers: bool = False) -> Transform:
        """Estimate the transform's parts, in the order in which they act.

        With `normalise_speakers`, the model-space parts are estimated on frames after each speaker's own fMLLR, if the
        model is speaker-adaptive.
        """
        kinds, transform = self.variant.kinds, Transform(self.classes)
        speakers = {example.speaker for example in dataset.examples}
        constrained = None
        for _ in range(self.variant.iterations if "constrained" in kinds else 0):
            constrained = self._constrained(dataset)
            dataset = dataset.with_transforms(dict.fromkeys(speakers, constrained.astype(np.float32)))
        if normalise_speakers and kinds != {"constrained"}:
            dataset = with_fmllr(self.model, dataset, self.job.workers)
        for _ in range(self.variant.iterations if kinds & {"means", "variances"} else 0):
            transform = self._by_class(transform.folded_into(self.model), dataset)
        if "covariance" in kinds:
            transform = replace(transform, covariance=self._covariance(transform.folded_into(self.model), dataset))
        return replace(transform, constrained=constrained)

    def _constrained(self, dataset: Dataset) -> Doubles:
        collect = partial(_constrained_statistics, silence_weight=self.variant.silence_weight)
        stats = accumulate(collect, self.model, dataset, self.job.workers, self.variant.method, self.job.skipped)
        shape = self._global_shape("constrained", stats.count)
        total = stats + FmllrStatistics.expected(self.model) * max(self.variant.prior_frames, 1e-3)
        if shape.name in ("shift", "none"):
            matrix, rows = np.eye(*total.k.shape), np.arange(len(total.k))
            matrix[:, -1] = shape.free[:, -1] * (total.k[:, -1] - total.g[rows, rows, -1]) / total.g[:, -1, -1]
            return matrix
        return replace(total, g=decouple_fixed(total.g, shape.free), k=total.k * shape.free).transform(_ROW_PASSES)

    def _by_class(self, aligner: Model, dataset: Dataset) -> Transform:
        variant, mixtures, equal = self.variant, self.model.mixtures, self.variant.estimate == "mean-square"
        collect = partial(_moments, best_only=equal, silence_weight=variant.silence_weight)
        stats = accumulate(collect, aligner, dataset, self.job.workers, variant.method, self.job.skipped)
        means = scales = None
        if "means" in variant.kinds:
            weighing = replace(mixtures, variances=np.ones_like(mixtures.variances)) if equal else mixtures
            means = mean_transforms(weighing, stats, self.classes, variant.prior_frames, self._class_shapes(stats))
            mixtures = transform_means(mixtures, means, self.classes)
        if "variances" in variant.kinds:
            scales = variance_scales(mixtures, stats, self.classes, variant.prior_frames)
        return Transform(self.classes, means=means, variances=scales)

    def _covariance(self, aligner: Model, dataset: Dataset) -> Doubles:
        collect = partial(residuals, silence_weight=self.variant.silence_weight)
        stats = accumulate(collect, aligner, dataset, self.job.workers, self.variant.method, self.job.skipped)
        variances, prior = aligner.mixtures.variances, max(self.variant.prior_frames, 1e-3)
        identity = np.eye(variances.shape[1])
        expected = ((1 / variances).T @ variances / len(variances))[:, None] * identity
        free = self._global_shape("covariance", stats.count).free[:, :-1]
        total = Residuals(stats.count + prior, decouple_fixed(stats.scatters + prior * expected, free))
        return total.transform() if free.any() else identity

    def _shape(self, frames: float, densities: float = np.inf) -> Shape:
        size = self.model.mixtures.dimension
        return supported_shape(self.variant.wanted_shape, size, self.variant.blocks, frames, densities)

    def _global_shape(self, kind: str, frames: float, densities: float = np.inf) -> Shape:
        shape = self._shape(frames, densities)
        self.backed_off.pop(kind, None)
        if shape.name != self.variant.wanted_shape:
            self.backed_off[kind] = f"{shape.name} ({frames:.0f} frames)"
        return shape

    def _class_shapes(self, stats: Moments) -> list[Shape]:
        frames, densities = map(self.classes.totals, (stats.counts, np.minimum(stats.counts, 1)))
        root, *others = zip(frames, densities.round(), strict=True)
        shapes = [self._global_shape("means", *root), *(self._shape(*amounts) for amounts in others)]
        self.leaf_shapes = Counter(shapes[node].name for node in np.unique(self.classes.leaf_of))
        return shapes


def _constrained_statistics(aligned: Aligned, silence_weight: float) -> FmllrStatistics:
    model = aligned.model
    return FmllrStatistics.of(
        model.mixtures, aligned.frames_as(model.project), aligned.densities(silence_weight=silence_weight)
    )


def _moments(aligned: Aligned, best_only: bool, silence_weight: float) -> Moments:
    densities = aligned.densities(best_only, silence_weight)
    return Moments.of(aligned.frames, densities, len(aligned.model.mixtures.weights))
