"""Polyphone decision tree specialisation: Schultz and Waibel, "Polyphone Decision Tree Specialization for Language
Adaptation"."""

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
from asrport.training.tree_growth import Grown, Limits, entropy_criterion, gaussian_criterion, grow_trees
from asrport.workers.threads import Workers

_LEAST_LEAF_FRAMES = 25
_SHIFT_PRIOR_FRAMES = 20


def suitable_leaves(dataset: Dataset) -> int:
    """The number of new leaves that this much speech can train."""
    return round(600 * math.pow(dataset.frame_count / 360_000, 0.8))


def specialise(model: Model, dataset: Dataset, plan: Plan, workers: Workers) -> Model:
    return specialise_leaves(model, dataset, plan, workers)[0]


def specialise_leaves(model: Model, dataset: Dataset, plan: Plan, workers: Workers) -> tuple[Model, Longs]:
    """Go on splitting the model's leaves on the target's contexts. A new leaf starts from its parent's mixture.

    Also gives the old leaf that each leaf comes from.
    """
    leaves = suitable_leaves(dataset) if plan.leaves is None else plan.leaves
    limits = Limits(leaves, _LEAST_LEAF_FRAMES * dataset.copies)
    by_entropy = plan.criterion == "entropy"
    collect = partial(
        codebook_statistics if by_entropy else gaussian_statistics, width=max(plan.width, model.trees.width)
    )
    statistics = accumulate(collect, model, dataset, workers)
    criterion = entropy_criterion if by_entropy else gaussian_criterion(statistics)
    grown = grow_trees(model, statistics, plan.questions_for(model), criterion, limits)
    return grown.model if by_entropy else _shifted(grown, dataset.copies), grown.parents


def _shifted(grown: Grown, copies: float) -> Model:
    """Each leaf's mixture moved by how its frames differ from all of its parent's, which sets twins apart at once."""
    own = moments_of(grown.values)
    family = moments_of(sum_by(grown.parents, grown.values, len(grown.parents))[grown.parents])
    trust = own.counts / (own.counts + _SHIFT_PRIOR_FRAMES * copies)
    mixtures = grown.model.mixtures
    shifts = (trust[:, None] * (own.means - family.means)).astype(np.float32)
    return replace(grown.model, mixtures=replace(mixtures, means=mixtures.means + shifts[mixtures.state_of]))
