"""MLLR of the means and variances.

See Luján-Mares et al., "Evaluation of Several Maximum Likelihood Linear Regression Variants for Language Adaptation".
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from asrport._native import moments
from asrport.adaptation.fmllr import precisions_of
from asrport.adaptation.regression import RegressionTree
from asrport.adaptation.shapes import FRAMES_PER_PARAMETER, Shape, decouple_fixed
from asrport.arrays import Doubles
from asrport.model.hmm.mixtures import Mixtures
from asrport.training.statistics import Moments

_MIN_PRIOR = 1e-6
"""Frames. It pins whatever the speech leaves undetermined, so that every system has one solution."""


def mean_transforms(
    mixtures: Mixtures, stats: Moments, tree: RegressionTree, prior_frames: float, shapes: Sequence[Shape] = ()
) -> Doubles:
    """Return the MLLR mean transform [A b] of each node of the regression tree.

    Row i solves G_i w = k_i, summed over the densities below the node.

    Each node also sees `prior_frames` frames that lie where its parent's transform would put them, so that with few
    frames it stays near its parent, and the root near the identity. With `shapes`, a node differs from its parent only
    in the free entries of its shape.
    """
    size, nodes = mixtures.dimension, len(tree.parents)
    g, prior_g = np.zeros((2, nodes, size, size + 1, size + 1))
    k, mass = np.zeros((nodes, size, size + 1)), np.zeros(nodes)
    for node in np.unique(tree.leaf_of):
        members = np.flatnonzero(tree.leaf_of == node).astype(np.int32)
        extended = np.column_stack([mixtures.means[members], np.ones(len(members), np.float32)])
        precisions = precisions_of(mixtures, members)
        counts = stats.counts[members]
        seen = np.flatnonzero(counts)
        g[node] = moments.scatters(extended[seen], (precisions[seen] * counts[seen, None]).astype(np.float32))
        k[node] = (precisions[seen] * stats.sums[members[seen]]).T @ extended[seen]
        prior_g[node] = moments.scatters(extended, precisions * mixtures.weights[members, None])
        mass[node] = mixtures.weights[members].sum()
    g, k, prior_g, mass = map(tree.subtree_sums, (g, k, prior_g, mass))
    ridge = 0.05 * np.eye(size + 1) * (prior_g[0].diagonal(0, 1, 2)[:, None] / mass[0] + 1e-6)
    transforms = np.zeros((nodes, size, size + 1))
    for node, parent in enumerate(tree.parents):
        start = np.eye(size, size + 1) if parent < 0 else transforms[parent]
        free = (shapes[node] if shapes else Shape.named("full", size)).free
        prior = max(prior_frames, _MIN_PRIOR) * (prior_g[node] / max(mass[node], 1e-10) + ridge)
        gradient = k[node, :, :, None] - g[node] @ start[:, :, None]
        step = np.linalg.solve(decouple_fixed(g[node] + prior, free), gradient * free[:, :, None])
        transforms[node] = start + step[:, :, 0]
    return transforms


def variance_scales(mixtures: Mixtures, stats: Moments, tree: RegressionTree, prior_frames: float) -> Doubles:
    """Return each node's variance scales: the frames' variance about these means, over the model's variance.

    This is the diagonal variance transform of The HTK Book (Young et al.), smoothed towards the parent's like the
    means.
    """
    spread = stats.counts[:, None] * (stats.variances + (stats.means - mixtures.means) ** 2)
    ratios = tree.totals(spread * precisions_of(mixtures, np.arange(len(spread), dtype=np.int32)))
    counts, prior = tree.totals(stats.counts), max(prior_frames, FRAMES_PER_PARAMETER)
    scales = np.ones_like(ratios)
    for node, parent in enumerate(tree.parents):
        scales[node] = (ratios[node] + prior * (1 if parent < 0 else scales[parent])) / (counts[node] + prior)
    return scales


def transform_means(mixtures: Mixtures, transforms: Doubles, tree: RegressionTree) -> Mixtures:
    """Return the GMMs with each mean transformed by the [A b] of its regression class."""
    means = mixtures.means.copy()
    for node in np.unique(tree.leaf_of):
        members = tree.leaf_of == node
        means[members] = mixtures.means[members] @ transforms[node, :, :-1].T + transforms[node, :, -1]
    return replace(mixtures, means=means)
