"""Conversion between HTK's item lists, which name densities by HMM and state, and a model's density indices."""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cache

import numpy as np

from asrport.arrays import Longs
from asrport.errors import InputError, some_of
from asrport.formats.htk.classes import BaseClasses, Item
from asrport.formats.htk.hmmlist import Triphone, parse_triphone
from asrport.formats.htk.names import compile_pattern
from asrport.model.acoustic import Model
from asrport.model.htk.exporting import safe_names
from asrport.model.tables import state_name

RIGHT_MODEL = "give the model that it was made for, or estimate it again"


def class_of_densities(model: Model, classes: BaseClasses) -> Longs:
    """Return each density's base class, from 0. Classes that name unknown phones, or miss a density, are refused."""
    finder, sizes = _StateFinder(model), model.mixtures.sizes
    numbered: dict[int, dict[int, int]] = defaultdict(dict)
    listed = [(item, number) for number, items in enumerate(classes.items) for item in items]
    # A triphone overrules a left-over monophone or biphone that leads to the same state.
    for item, number in sorted(listed, key=lambda pair: -parse_triphone(pair[0].name).count("")):
        for state in finder.states(item):
            for span in item.mixes or (range(1, sizes[state] + 1),):
                numbered[state].update(dict.fromkeys(span[: sizes[state]], number))
    if finder.unknown:
        cause = f"was made for another model: this one has no {some_of(sorted(finder.unknown))}"
        raise InputError(cause, RIGHT_MODEL, classes.path)
    for state in set(range(len(sizes))).difference(*map(model.states_of, model.phones)):  # no phone uses these
        numbered[state] = dict.fromkeys(range(1, sizes[state] + 1), 0) | numbered[state]
    if short := sum(len(numbered[state]) < size for state, size in enumerate(sizes)):
        cause = f"was made for another model: it leaves densities of {short} of this one's states without a class"
        raise InputError(cause, RIGHT_MODEL, classes.path)
    # By rank, because HTK skips the numbers of densities that it has dropped.
    return np.array([numbered[s][mix] for s, size in enumerate(sizes) for mix in sorted(numbered[s])[:size]], np.int64)


class _StateFinder:
    """Finds the states that an item names. Phones match by their own names, or by those that an export gives them."""

    def __init__(self, model: Model) -> None:
        self.model, self.unknown = model, set[str]()
        self._macros = {state_name(state): state for state in range(len(model.mixtures))}
        self._exported = safe_names(model.phone_index)
        self._phones = cache(self._matching)

    def _matching(self, pattern: str) -> set[str]:
        if pattern in self.model.phone_index:
            return {pattern}
        matches = compile_pattern(pattern).fullmatch
        phones = {name for name, exported in self._exported.items() if matches(name) or matches(exported)}
        if not phones and "*" not in pattern:
            self.unknown.add(pattern)
        return phones

    def states(self, item: Item) -> Iterator[int]:
        if item.states:
            name = Triphone("", item.name, "") if item.name in self.model.phone_index else parse_triphone(item.name)
            absent = "*" if "*" in item.name else self.model.settings.silence
            context = {-1: self._phones(name.left or absent), 1: self._phones(name.right or absent)}
            for phone in self._phones(name.phone):
                for number, root in enumerate(self.model.phones[self.model.phone_index[phone]].roots, 2):
                    if any(number in span for span in item.states):
                        yield from self._leaves(root, context | {0: {phone}})
        elif item.name in self._macros:
            yield self._macros[item.name]
        else:
            self.unknown.add(item.name)

    def _leaves(self, root: int, possible: dict[int, set[str]]) -> Iterator[int]:
        trees, pending = self.model.trees, [root]
        while pending:
            if (reference := pending.pop()) < 0:
                yield ~reference
                continue
            question, yes, no = trees.nodes[reference]
            _, position, asked = trees.questions[question]
            phones = possible.get(position, self._phones("*"))
            if len(phones) == len(self.model.phones):
                pending += [yes, no]
            else:
                pending += [yes] * bool(phones & asked) + [no] * bool(phones - asked)


def every_density(model: Model) -> Item:
    """Return the item that names all of the model's densities."""
    states = range(2, max(len(phone.roots) for phone in model.phones) + 2)
    return Item("*", (states,), (range(1, model.mixtures.sizes.max() + 1),))


def items_of(model: Model, class_of: Longs) -> list[list[Item]]:
    """Return the items of each class, numbered from 0. HTK can read them if the model is context-independent."""
    names = [Item(state_name(state)) for state in range(len(model.mixtures))]
    for phone in model.phones if not model.trees.nodes else ():
        if re.fullmatch(r"[^\W\d]\w*", phone.name):
            for number, root in enumerate(phone.roots, 2):
                names[~root] = Item(phone.name, (range(number, number + 1),))
    classes: list[list[Item]] = [[] for _ in range(class_of.max() + 1)]
    for name, labels in zip(names, np.split(class_of, model.mixtures.offsets[1:-1]), strict=True):
        for number in np.unique(labels):
            singly = tuple(range(mix, mix + 1) for mix in np.flatnonzero(labels == number) + 1)
            classes[number].append(
                name._replace(mixes=(range(1, len(labels) + 1),) if len(singly) == len(labels) else singly)
            )
    return classes
