"""Polyphone decision tree specialisation (PDTS): regrowing borrowed trees on the target language's contexts.

After Schultz and Waibel, "Polyphone Decision Tree Specialization for Language Adaptation".
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from asrport.arrays import Longs
from asrport.dataset.examples import Dataset
from asrport.model.acoustic import Model
from asrport.training.accumulation import accumulate
from asrport.training.contexts import codebook_statistics, gaussian_statistics, moments_of, sum_by
from asrport.training.schedule import Plan
from asrport.training.tree_growth import GrownTrees, Limits, entropy_criterion, gaussian_criterion, grow_trees
from asrport.workers.threads import Workers

_LEAST_LEAF_FRAMES = 25
_SHIFT_PRIOR_FRAMES = 20


def new_leaf_count(dataset: Dataset) -> int:
    """Return the number of new leaves that this much speech can train."""
    return round(600 * math.pow(dataset.frame_count / 360_000, 0.8))


def specialise(model: Model, dataset: Dataset, plan: Plan, workers: Workers) -> tuple[Model, Longs]:
    """Split the model's leaves further on the target's contexts. Return the model, and each leaf's old leaf.

    A new leaf starts from its parent's GMM.
    """
    leaves = new_leaf_count(dataset) if plan.leaves is None else plan.leaves
    limits = Limits(leaves, _LEAST_LEAF_FRAMES * dataset.copies)
    by_entropy = plan.criterion == "entropy"
    collect = partial(
        codebook_statistics if by_entropy else gaussian_statistics, width=max(plan.width, model.trees.width)
    )
    statistics = accumulate(collect, model, dataset, workers)
    criterion = entropy_criterion if by_entropy else gaussian_criterion(statistics)
    grown = grow_trees(model, statistics, plan.questions_for(model), criterion, limits)
    return grown.model if by_entropy else _shifted(grown, dataset.copies), grown.parents


def _shifted(grown: GrownTrees, copies: float) -> Model:
    """Shift each leaf's GMM by how its frames' mean differs from its parent's, so that siblings differ at once."""
    leaf = moments_of(grown.values)
    parent = moments_of(sum_by(grown.parents, grown.values, len(grown.parents))[grown.parents])
    weight = leaf.counts / (leaf.counts + _SHIFT_PRIOR_FRAMES * copies)
    mixtures = grown.model.mixtures
    shifts = (weight[:, None] * (leaf.means - parent.means)).astype(np.float32)
    return replace(grown.model, mixtures=replace(mixtures, means=mixtures.means + shifts[mixtures.state_of]))
