"""The working model: a state for each context in the task's lexicon, each an untied copy of the seed's.

See Bub, Köhler and Imperl, "In-Service Adaptation of Multilingual Hidden-Markov-Models".
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from asrport.arrays import Longs
from asrport.model.acoustic import Model
from asrport.model.garbage import GARBAGE
from asrport.model.hmm.topology import outer_states
from asrport.model.hmm.trees import MAX_WIDTH, Node, Question, Trees
from asrport.search.graph import Entries

Units = Literal["auto", "seed", "diphone", "triphone"]

MAX_NEW_STATES = 2000
"""`auto` takes the finest units that add no more states than this."""

_POSITIONS = (0, -1, 1)
_Context = tuple[str | None, ...]
"""The phones at `_POSITIONS`, with None where a state does not depend on one."""


class WorkingModel(NamedTuple):
    """A working model. `origin` has, for each density, the seed's density that it is a copy of."""

    model: Model
    origin: Longs


def working_model(seed: Model, entries: Entries, units: Units) -> WorkingModel:
    """Untie the seed: split each leaf until the words reach it in one context only. Doing it twice changes nothing.

    A diphone's first third depends on its left neighbour, its last third on its right one, and its middle on neither.
    """
    choices: tuple[Units, ...] = ("triphone", "diphone") if units == "auto" else () if units == "seed" else (units,)
    for choice in choices:
        contexts = _contexts_of_leaves(seed, entries, choice)
        if units != "auto" or sum(len(group) - 1 for group in contexts.values()) <= MAX_NEW_STATES:
            return _untied(seed, contexts)
    return _untied(seed, {})


def _contexts_of_leaves(model: Model, entries: Entries, units: Units) -> dict[int, list[_Context]]:
    contexts: dict[int, dict[_Context, None]] = defaultdict(dict)
    for window in dict.fromkeys(_windows(model, entries)):
        left, centre, right = window[MAX_WIDTH - 1 : MAX_WIDTH + 2]
        roots = model.phones[model.phone_index[centre]].roots
        for position, root in enumerate(roots):
            sees_left = units == "triphone" or position < outer_states(len(roots))
            sees_right = units == "triphone" or position >= len(roots) - outer_states(len(roots))
            context = centre, left if sees_left else None, right if sees_right else None
            contexts[_leaf(model.trees, root, window)][context] = None
    return {leaf: list(group) for leaf, group in contexts.items()}


def _windows(model: Model, entries: Entries) -> Iterator[tuple[str, ...]]:
    """Yield each non-silence phone amid its neighbours, with silence around the word."""
    silence = model.settings.silence
    transparent, edge = {phone.name for phone in model.phones if phone.transparent}, [silence] * MAX_WIDTH
    for variants in entries.values():
        for variant in variants:
            phones = [*edge, *(phone for phone in variant.phones if phone not in transparent), *edge]
            for start in range(len(phones) - 2 * MAX_WIDTH):
                if phones[start + MAX_WIDTH] not in (silence, GARBAGE):
                    yield tuple(phones[start : start + 2 * MAX_WIDTH + 1])


def _leaf(trees: Trees, reference: int, window: tuple[str, ...]) -> int:
    while reference >= 0:
        node = trees.nodes[reference]
        question = trees.questions[node.question]
        reference = node.yes if window[MAX_WIDTH + question.position] in question.phones else node.no
    return ~reference


def _untied(seed: Model, contexts: dict[int, list[_Context]]) -> WorkingModel:
    questions, nodes = list(seed.trees.questions), list(seed.trees.nodes)
    known: dict[tuple[int, frozenset[str]], int] = {}
    copied = list(range(len(seed.mixtures)))

    def tree(group: list[_Context], state: int) -> int:
        """The `no` side keeps the state, so it also serves the contexts that no word has."""
        for column, position in enumerate(_POSITIONS):
            phones = sorted({phone for context in group if (phone := context[column])})
            if len(phones) < 2:
                continue
            half = frozenset(phones[: len(phones) // 2])
            index = known.setdefault((position, half), len(questions))
            if index == len(questions):
                questions.append(Question(f"task{index}", position, half))
            copied.append(copied[state])
            yes = tree([context for context in group if context[column] in half], len(copied) - 1)
            no = tree([context for context in group if context[column] not in half], state)
            nodes.append(Node(index, yes, no))
            return len(nodes) - 1
        return ~state

    grown = {~leaf: tree(group, leaf) for leaf, group in contexts.items()}
    for index, node in enumerate(seed.trees.nodes):
        nodes[index] = node._replace(yes=grown.get(node.yes, node.yes), no=grown.get(node.no, node.no))
    phones = tuple(replace(phone, roots=tuple(grown.get(root, root) for root in phone.roots)) for phone in seed.phones)
    mixtures, origin = seed.mixtures.take(copied), seed.mixtures.densities_of(copied)
    mixtures = replace(mixtures, counts=(mixtures.counts / np.bincount(origin)[origin]).astype(np.float32))
    return WorkingModel(
        replace(seed, phones=phones, trees=Trees(tuple(questions), tuple(nodes)), mixtures=mixtures), origin
    )
