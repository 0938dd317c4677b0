"""MLLR of the means: Luján-Mares et al., "Evaluation of Several Maximum Likelihood Linear Regression Variants for
Language Adaptation"."""

from dataclasses import replace

import numpy as np

from asrport._native import moments
from asrport.adaptation.constrained import precisions_of
from asrport.adaptation.regression import RegressionTree
from asrport.arrays import Doubles
from asrport.model.mixtures import Mixtures
from asrport.training.statistics import Moments


def mean_transforms(mixtures: Mixtures, heard: Moments, tree: RegressionTree, prior_frames: float) -> Doubles:
    """[A b] for each node of the tree. Row i solves G_i w = k_i, summed over the densities below the node.

    Each node also sees `prior_frames` frames that lie where its parent's transform would put them, so that with few
    frames it stays near its parent, and the root near the identity.
    """
    size, nodes = mixtures.dimension, len(tree.parents)
    g, usual = np.zeros((2, nodes, size, size + 1, size + 1))
    k, mass = np.zeros((nodes, size, size + 1)), np.zeros(nodes)
    for node in np.unique(tree.leaf_of):
        members = np.flatnonzero(tree.leaf_of == node).astype(np.int32)
        extended = np.column_stack([mixtures.means[members], np.ones(len(members), np.float32)])
        precisions = precisions_of(mixtures, members)
        g[node] = moments.scatters(extended, (precisions * heard.counts[members, None]).astype(np.float32))
        k[node] = (precisions * heard.sums[members]).T @ extended
        usual[node] = moments.scatters(extended, precisions * mixtures.weights[members, None])
        mass[node] = mixtures.weights[members].sum()
    for node in range(nodes - 1, 0, -1):
        for total in (g, k, usual, mass):
            total[tree.parents[node]] += total[node]
    transforms = np.zeros((nodes, size, size + 1))
    for node, parent in enumerate(tree.parents):
        start = np.eye(size, size + 1) if parent < 0 else transforms[parent]
        prior = usual[node] / max(mass[node], 1e-10)
        prior = prior_frames * (prior + 0.05 * np.eye(size + 1) * usual[0].diagonal(0, 1, 2)[:, None] / mass[0])
        transforms[node] = np.linalg.solve(g[node] + prior, k[node, :, :, None] + prior @ start[:, :, None])[:, :, 0]
    return transforms


def moved(mixtures: Mixtures, transforms: Doubles, tree: RegressionTree) -> Mixtures:
    means = mixtures.means.copy()
    for node in np.unique(tree.leaf_of):
        members = tree.leaf_of == node
        means[members] = mixtures.means[members] @ transforms[node, :, :-1].T + transforms[node, :, -1]
    return replace(mixtures, means=means)
