"""Pruning borrowed trees to the distinctions that a language's speech supports.

Leaves are tied in pairs, least loss of likelihood first, as HHEd ties them (Young et al., The HTK Book). A question
whose answers then lead to the same leaf is dropped.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from graphlib import TopologicalSorter

import numpy as np

from asrport.arrays import Doubles, Longs
from asrport.dataset.examples import Dataset
from asrport.model.acoustic import Model
from asrport.model.hmm.merging import merge_states
from asrport.model.hmm.mixtures import Mixtures
from asrport.model.hmm.trees import Node
from asrport.training.accumulation import accumulate, model_statistics
from asrport.training.contexts import ContextStatistics
from asrport.training.statistics import Moments
from asrport.training.tree_growth import Criterion, gaussian_criterion
from asrport.workers.threads import Workers

_PRIOR_FRAMES = 10.0
"""The prior weight of an average leaf's own GMM. It stands for the contexts that only unseen words have."""

_LEAVES_A_STATE = 4.6
"""On average. It is a third of what the bundled seed lends; more speech earns more leaves by regrowth."""


@dataclass(frozen=True, eq=False)
class Ties:
    """A tying of leaves: the new leaf that each old one joins, and the frames that it brings."""

    leaf_of: Longs
    frames: Doubles

    def applied(self, model: Model) -> Model:
        """Return the model with its leaves tied. A tied leaf's GMM merges its members', at their average size."""
        old = model.mixtures
        weighed = replace(old, counts=(self.frames[old.state_of] * old.weights).astype(np.float32))
        groups = np.split(np.argsort(self.leaf_of, kind="stable"), np.cumsum(np.bincount(self.leaf_of))[:-1])
        new = Mixtures.joined([merge_states(weighed, ids.tolist(), int(old.sizes[ids].mean())) for ids in groups])
        return replace(_relabelled(model, self.leaf_of), mixtures=new)


def find_ties(model: Model, dataset: Dataset, workers: Workers, leaves: int | None = None) -> Ties:
    """Return the ties that leave `leaves` leaves, or as few as can be. The default is a few for each phone state."""
    if leaves is None:
        leaves = round(_LEAVES_A_STATE * len({root for phone in model.phones for root in phone.roots}))
    moments = accumulate(model_statistics, model, dataset, workers).densities
    values = _leaf_statistics(model.mixtures, moments, dataset.copies)
    owner = np.arange(len(values))
    criterion = gaussian_criterion(ContextStatistics(owner[:, None].astype(np.int32), values))
    merges = [merge for ids in _tying_groups(model) for merge in _merges(ids, values[ids], criterion)]
    for _, kept, lost in sorted(merges, key=lambda merge: merge[0])[: max(0, len(values) - leaves)]:
        owner[owner == lost] = kept
    return Ties(np.unique(owner, return_inverse=True)[1], values[:, 0])


def _leaf_statistics(mixtures: Mixtures, data: Moments, copies: float) -> Doubles:
    """Return the count, sum and sum of squares of each leaf's frames, plus a few prior frames from its own GMM."""
    trained = mixtures.by_state(mixtures.counts) + 1
    prior = (_PRIOR_FRAMES * trained / trained.mean())[mixtures.state_of] * mixtures.weights
    means = mixtures.means.astype(np.float64)
    spread = 2 * mixtures.variances**2 if mixtures.laplacian else mixtures.variances
    terms = np.column_stack([np.ones(len(means)), means, spread + means**2])
    return mixtures.by_state(prior[:, None] * terms + np.column_stack([data.counts, data.sums, data.squares]) / copies)


def _tying_groups(model: Model) -> Iterator[list[int]]:
    """Yield the sets of leaves that serve the same states of the same phones, so no tie makes two phones alike."""
    users: dict[int, list[tuple[str, int]]] = defaultdict(list)
    for phone in model.phones:
        for position, root in enumerate(phone.roots):
            for leaf in sorted(set(model.trees.leaves(root, phone.name)).difference(model.silence_states)):
                users[leaf].append((phone.name, position))
    sets: dict[tuple[tuple[str, int], ...], list[int]] = defaultdict(list)
    for leaf, states in users.items():
        sets[tuple(states)].append(leaf)
    yield from sets.values()


def _merges(leaves: list[int], values: Doubles, criterion: Criterion) -> Iterator[tuple[float, int, int]]:
    """Merge greedily down to one leaf. Yield the greatest loss so far, the leaf kept and the one that joins it."""
    fits, alive, worst = criterion(values), np.ones(len(leaves), bool), -np.inf

    def losses_with(leaf: int) -> Doubles:
        others = alive & (np.arange(len(leaves)) != leaf)
        return np.where(others, fits + fits[leaf] - criterion(values + values[leaf]), np.inf)

    losses = np.array([losses_with(leaf) for leaf in range(len(leaves))])
    for _ in leaves[1:]:
        kept, lost = sorted(divmod(int(losses.argmin()), len(leaves)))
        worst = max(worst, float(losses[kept, lost]))
        yield worst, leaves[kept], leaves[lost]
        values[kept] += values[lost]
        fits[kept], alive[lost] = criterion(values[[kept]])[0], False
        losses[lost] = losses[:, lost] = np.inf
        losses[kept] = losses[:, kept] = losses_with(kept)


def _relabelled(model: Model, leaf_of: Longs) -> Model:
    """Return the model with its trees' leaves renumbered, less the questions that no longer decide anything."""
    old, nodes = model.trees.nodes, list[Node]()
    becomes = {~leaf: ~new for leaf, new in enumerate(leaf_of.tolist())}
    children_first = TopologicalSorter({index: (node.yes, node.no) for index, node in enumerate(old)}).static_order()
    for index in (reference for reference in children_first if reference >= 0):
        yes, no = becomes[old[index].yes], becomes[old[index].no]
        becomes[index] = yes if yes == no else len(nodes)
        if yes != no:
            nodes.append(Node(old[index].question, yes, no))
    phones = tuple(replace(phone, roots=tuple(becomes[root] for root in phone.roots)) for phone in model.phones)
    return replace(model, phones=phones, trees=replace(model.trees, nodes=tuple(nodes)))
