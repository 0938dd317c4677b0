"""Growing phonetic decision trees, best split first, from whatever leaves a model has."""

import heapq
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from asrport._native.splits import gaussian_fits, halves
from asrport.arrays import Bools, Doubles, Longs
from asrport.model.acoustic import Model
from asrport.model.hmm.trees import Node, Question, Trees
from asrport.training.contexts import CENTRE, STATE, ContextStatistics, moments_of, sum_by

_ROUNDING = 1e-12

Criterion = Callable[[Doubles], Doubles]
"""How well one leaf fits each row of statistics. A split gains the fit of its halves, less that of the whole."""


def gaussian_criterion(statistics: ContextStatistics, prior_frames: float = 10.0) -> Criterion:
    """Return the criterion of log-likelihood under one Gaussian with a smoothed variance.

    Apart from the smoothing, it is that of The HTK Book (Young et al.).
    """
    states = sum_by(statistics.events[:, STATE], statistics.values, int(statistics.events[:, STATE].max()) + 1)
    moments = moments_of(states)
    prior = prior_frames * np.maximum(moments.counts @ moments.variances / moments.counts.sum(), 1e-10)
    return lambda values: gaussian_fits(values, prior, prior_frames)


def entropy_criterion(values: Doubles) -> Doubles:
    """Return -n H(p) for each row, where p is its mixture weights over a shared codebook and n its count.

    See Schultz and Waibel, "Polyphone Decision Tree Specialization for Language Adaptation".
    """
    counts = np.maximum(values[:, 1:], 1e-10)
    return np.asarray((counts * np.log(counts / counts.sum(axis=1, keepdims=True))).sum(axis=1))


class Limits(NamedTuple):
    """When splitting stops: the most leaves to add, the fewest frames in a leaf, and the smallest gain of a split."""

    new_leaves: int
    min_frames: float
    min_gain: float = 1e-6


@dataclass(frozen=True, eq=False)
class GrownTrees:
    """A model whose new leaves are copies of their parents' mixtures, with each leaf's parent and statistics."""

    model: Model
    parents: Longs
    values: Doubles


class _Split(NamedTuple):
    loss: float
    leaf: int
    question: int
    events: Longs


class _Splitter:
    def __init__(
        self, model: Model, statistics: ContextStatistics, questions: Sequence[Question], criterion: Criterion
    ) -> None:
        places = list(dict.fromkeys(question.position for question in questions))
        self.statistics, self.criterion = statistics, criterion
        self.questions = sorted(questions, key=lambda question: places.index(question.position))
        self.columns = np.array([CENTRE + question.position for question in self.questions], np.int32)
        answers = [phone.name in question.phones for question in self.questions for phone in model.phones]
        self.answers = np.array(answers, np.uint8).reshape(len(questions), len(model.phones))

    def says_yes(self, question: int, events: Longs) -> Bools:
        return np.asarray(self.answers[question, self.statistics.events[events, self.columns[question]]], bool)

    def best(self, leaf: int, events: Longs, limits: Limits) -> _Split | None:
        """Return the leaf's best split, or None. Of questions that split alike, the first and most general wins."""
        values, phones = self.statistics.values, self.statistics.events
        usable, sums = halves(values, phones, events, self.answers, self.columns, limits.min_frames)
        if not len(usable):
            return None
        fits = self.criterion(sums)
        losses = fits[0] - (fits[1::2] + fits[2::2])
        loss = float(losses.min())
        # A question and its opposite, or one on another side, differ only by rounding if they split alike.
        first = np.argmax(losses <= loss + _ROUNDING * abs(fits[0]))
        return _Split(loss, leaf, int(usable[first]), events) if loss < -limits.min_gain else None


def grow_trees(
    model: Model, statistics: ContextStatistics, questions: Sequence[Question], criterion: Criterion, limits: Limits
) -> GrownTrees:
    """Split the model's leaves further, best split first. No old split is undone, and silence is never split."""
    splitter = _Splitter(model, statistics, questions, criterion)
    leaf_of = statistics.events[:, STATE].astype(np.int64)
    order = np.argsort(leaf_of, kind="stable")
    leaves, starts = np.unique(leaf_of[order], return_index=True)
    candidates = [
        split
        for leaf, events in zip(leaves.tolist(), np.split(order, starts[1:]), strict=True)
        if limits.new_leaves > 0 and leaf not in model.silence_states and (split := splitter.best(leaf, events, limits))
    ]
    heapq.heapify(candidates)
    parents = list(range(len(model.mixtures)))
    splits: list[tuple[int, Question, int]] = []
    while candidates and len(splits) < limits.new_leaves:
        split = heapq.heappop(candidates)
        yes = splitter.says_yes(split.question, split.events)
        new_leaf = leaf_of[split.events[yes]] = len(parents)
        parents.append(parents[split.leaf])
        splits.append((split.leaf, splitter.questions[split.question], new_leaf))
        for leaf, events in ((new_leaf, split.events[yes]), (split.leaf, split.events[~yes])):
            if further := splitter.best(leaf, events, limits):
                heapq.heappush(candidates, further)
    grown = replace(_with_splits(model, splits), mixtures=model.mixtures.take(parents))
    return GrownTrees(grown, np.array(parents), sum_by(leaf_of, statistics.values, len(parents)))


def _with_splits(model: Model, splits: Sequence[tuple[int, Question, int]]) -> Model:
    """Return the model with the splits in its trees. The `yes` side is the new leaf, and `no` keeps the old one."""
    questions = {question: index for index, question in enumerate(model.trees.questions)}
    first = len(model.trees.nodes)
    added: list[Node] = []
    becomes: dict[int, int] = {}
    for leaf, question, new_leaf in reversed(splits):
        yes, no = (becomes.get(~child, ~child) for child in (new_leaf, leaf))
        added.append(Node(questions.setdefault(question, len(questions)), yes, no))
        becomes[~leaf] = first + len(splits) - len(added)
    old = (
        Node(node.question, becomes.get(node.yes, node.yes), becomes.get(node.no, node.no))
        for node in model.trees.nodes
    )
    phones = tuple(
        replace(phone, roots=tuple(becomes.get(root, root) for root in phone.roots)) for phone in model.phones
    )
    return replace(model, phones=phones, trees=Trees(tuple(questions), (*old, *reversed(added))))
