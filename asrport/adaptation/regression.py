"""Regression classes: the sets of densities that share a transform."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from asrport.adaptation.item_lists import class_of_densities
from asrport.arrays import Bools, Doubles, Longs
from asrport.errors import InputError
from asrport.formats.file_names import exists
from asrport.formats.htk.classes import read_classes
from asrport.model.acoustic import Model
from asrport.phonetics.classes import classes

_PHONETIC = {
    "vowel": ("front", "central", "back"),
    "consonant": ("plosive", "fricative", "nasal", "oral-sonorant"),
}


@dataclass(frozen=True, eq=False)
class RegressionTree:
    """A regression class tree.

    `parents` has each node's parent, which comes before it, or -1 for a root. `leaf_of` has each density's node.
    """

    parents: tuple[int, ...]
    leaf_of: Longs

    def subtree_sums(self, per_node: Doubles) -> Doubles:
        """Return each node's values plus those of all the nodes below it."""
        total = per_node.copy()
        for node in range(len(self.parents) - 1, 0, -1):
            total[self.parents[node]] += total[node]
        return total

    def totals(self, values: Doubles) -> Doubles:
        """Return, for each node, the sum of `values` over the densities below it. `values` has a row a density."""
        per_node = np.zeros((len(self.parents), *values.shape[1:]))
        np.add.at(per_node, self.leaf_of, values)
        return self.subtree_sums(per_node)

    def carried(self, source: Model, target: Model) -> "RegressionTree":
        """Return these classes of `source` for a model that borrowed its densities. Each goes with the nearest mean."""
        if target.mixtures is source.mixtures:
            return self
        from scipy.spatial import KDTree

        return RegressionTree(self.parents, self.leaf_of[KDTree(source.mixtures.means).query(target.mixtures.means)[1]])


def choose_classes(model: Model, choice: str, leaves: int) -> RegressionTree:
    """Return the regression classes for `global`, `phonetic`, `tree`, or an HTK file of base classes or of a tree."""
    if choice in ("global", "tree"):
        return regression_tree(model, leaves if choice == "tree" else 1)
    if choice == "phonetic":
        return phonetic_classes(model)
    if not exists(Path(choice)):
        raise InputError("no such file of classes", "give global, phonetic, tree, or HTK's ~b or ~r file", choice)
    base, parents, node_of = read_classes(Path(choice))
    return RegressionTree(tuple(parents), np.array(node_of)[class_of_densities(model, base)])


def global_class(model: Model) -> RegressionTree:
    """Return the tree with one class, which holds every density."""
    return RegressionTree((-1,), np.zeros(len(model.mixtures.weights), np.int64))


def phonetic_classes(model: Model) -> RegressionTree:
    """Return a tree of silence and speech, with vowels split by backness and consonants by manner.

    A phone without an IPA value stays in the speech node.
    """
    if not any(phone.ipa for phone in model.phones):
        raise InputError("the model's phones have no IPA values to form classes from", "use --classes tree")
    parents, marks = [-1, 0, 0], dict[int, set[str]]()
    for broad, narrow in _PHONETIC.items():
        node = len(parents)
        parents += [2, *[node] * len(narrow)]
        marks |= {node: {broad}} | {child: {broad, name} for child, name in enumerate(narrow, node + 1)}
    node_of = np.full(len(model.mixtures), 2)
    for phone in model.phones:
        fitting = [node for node, needed in marks.items() if needed <= classes(phone.ipa, 0)]
        node_of[model.states_of(phone)] = max(fitting, default=2)
    node_of[model.silence_states] = 1
    return RegressionTree(tuple(parents), node_of[model.mixtures.state_of])


def regression_tree(model: Model, leaves: int) -> RegressionTree:
    """Return a tree of up to `leaves` classes: silence, and speech split by the centroid method.

    The method is that of The HTK Book (Young et al.). The states are clustered, not their densities, so that a state
    moves as a whole.
    """
    mixtures = model.mixtures
    if leaves < 2:
        return global_class(model)
    points = mixtures.by_state(mixtures.weights[:, None] * mixtures.means) / np.sqrt(mixtures.variances.mean(axis=0))
    node_of = np.full(len(points), 2)
    node_of[model.silence_states] = 1
    parents, spreads = [-1, 0, 0], {2: 1.0}
    while len(spreads) + 1 < leaves and max(spreads.values()) > 0:
        node = max(spreads, key=spreads.__getitem__)
        members = np.flatnonzero(node_of == node)
        side = _halves(points[members])
        del spreads[node]
        for half in (members[side], members[~side]):
            node_of[half] = len(parents)
            spreads[len(parents)] = float(points[half].var(axis=0).sum() * len(half)) if len(half) > 1 else 0.0
            parents.append(node)
    return RegressionTree(tuple(parents), node_of[mixtures.state_of])


def _halves(points: Doubles) -> Bools:
    """Split the points by 2-means, starting from their principal axis. Return the mask of one half."""
    centred = points - points.mean(axis=0)
    side = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1] > 0
    for _ in range(8):
        if side.all() or not side.any():
            break
        first, second = centred[side].mean(axis=0), centred[~side].mean(axis=0)
        side = centred @ (first - second) > (first @ first - second @ second) / 2
    return np.asarray(side)
