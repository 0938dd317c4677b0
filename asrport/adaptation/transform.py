"""The MLLR transform of features, means, variances and covariance, and how it is folded into a model."""

from dataclasses import dataclass, replace

import numpy as np

from asrport.adaptation.mllr import transform_means
from asrport.adaptation.regression import RegressionTree
from asrport.arrays import Doubles
from asrport.model.acoustic import Model
from asrport.model.hmm.projection import Projection


@dataclass(frozen=True, eq=False)
class Transform:
    """An MLLR transform, any part of which may be absent.

    A density of class c scores a frame x as N(H (A x + b - W_c (mean, 1)); 0, s_c variance).

    `constrained` is [A b] and `covariance` is H. `means` has W_c and `variances` has s_c for each node of `classes`.
    """

    classes: RegressionTree
    constrained: Doubles | None = None
    means: Doubles | None = None
    variances: Doubles | None = None
    covariance: Doubles | None = None

    def folded_into(self, model: Model) -> Model:
        """Return an ordinary model with these scores, up to a constant per frame. A and H join its projection."""
        mixtures = model.mixtures if self.means is None else transform_means(model.mixtures, self.means, self.classes)
        if self.variances is not None:
            scales = self.variances[self.classes.leaf_of] ** (0.5 if mixtures.laplacian else 1)
            floor = np.minimum(model.variance_floor, mixtures.variances)
            mixtures = replace(mixtures, variances=np.maximum(mixtures.variances * scales, floor).astype(np.float32))
        if self.constrained is None and self.covariance is None:
            return replace(model, mixtures=mixtures)
        size = mixtures.dimension
        affine = np.eye(size, size + 1) if self.constrained is None else self.constrained
        outer = np.eye(size) if self.covariance is None else self.covariance
        inner = model.projection or Projection(np.eye(size, dtype=np.float32), 0, 0)
        return replace(
            model,
            projection=replace(inner, matrix=(outer @ affine[:, :-1] @ inner.matrix).astype(np.float32)),
            mixtures=replace(mixtures, means=((mixtures.means - affine[:, -1]) @ outer.T).astype(np.float32)),
        )
