"""A model's trees as HTK needs them: every triphone spelt out, and one tree for each state of each phone."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import compress

import numpy as np

from asrport.arrays import Bools, Ints
from asrport.errors import InputError
from asrport.formats.htk.hmmdefs import Hmm
from asrport.formats.htk.hmmlist import Triphone
from asrport.formats.htk.trees import Branch, Tree, TreeFile, TreeNode
from asrport.model.acoustic import Model, Phone
from asrport.model.hmm.trees import Node
from asrport.model.tables import state_name

Possible = dict[int, Bools]
"""The contexts on the left (-1) and the right (1) that can reach a node."""


class Expansion:
    """The triphones of these phones, under HTK's `names`. A missing context is silence, as in our search.

    `hmms` has the physical HMMs, `tied` the (logical, physical) names of the tied list, and `tree_file` the trees.
    """

    def __init__(self, model: Model, phones: Sequence[Phone], names: Mapping[str, str]) -> None:
        self._trees, self._names = model.trees, names
        contexts = [phone.name for phone in phones if not phone.transparent or phone.name == model.settings.silence]
        self._labels = [names[context] for context in contexts]
        self._silence = contexts.index(model.settings.silence)
        self._answers = [np.array([c in question.phones for c in contexts]) for question in model.trees.questions]
        self.tree_file = TreeFile()
        self.hmms: dict[str, Hmm] = {}
        self.transitions = {phone.name: phone.transitions.copy() for phone in phones}  # so that none is shared
        self.tied: list[tuple[str, str]] = []
        for phone in phones:
            self._add_phone(phone)

    def _add_phone(self, phone: Phone) -> None:
        states = np.empty((len(self._labels), len(self._labels), len(phone.roots)), np.int32)
        for index, root in enumerate(phone.roots):
            self.tree_file.trees[self._names[phone.name], index + 2] = self._tree(phone, root, states[:, :, index])
        physical: dict[tuple[int, ...], str] = {}
        self.tied += [(name, physical.setdefault(cell, name)) for name, cell in self._logical(phone, states)]
        self.hmms |= {name: Hmm(cell, self.transitions[phone.name]) for cell, name in physical.items()}

    def _logical(self, phone: Phone, states: Ints) -> Iterator[tuple[str, tuple[int, ...]]]:
        """Yield the name and tied states of each logical HMM of a phone: just one if context does not matter."""
        name = self._names[phone.name]
        if (states == states[0, 0]).all():
            yield name, tuple(states[0, 0].tolist())
            return
        if phone.transparent:
            cause = f"HTK cannot express {phone.name}, which depends on its context but is no context itself"
            raise InputError(cause, "export a model whose short pause has no tree")
        contexts = [*enumerate(self._labels), (self._silence, "")]
        cells = states.tolist()
        for row, left in contexts:
            for column, right in contexts:
                yield str(Triphone(left, name, right)), tuple(cells[row][column])

    def _tree(self, phone: Phone, root: int, states: Ints) -> Tree:
        """Return HTK's tree, without questions whose answer is settled. Fill `states` by left and right context."""
        pending: list[tuple[Node, int, Possible]] = []

        def branch(reference: int, possible: Possible) -> Branch:
            while reference >= 0:
                node = self._trees.nodes[reference]
                _, position, phones = self._trees.questions[node.question]
                answers = (
                    self._answers[node.question][possible[position]] if position else np.array(phone.name in phones)
                )
                if answers.any() and not answers.all():
                    pending.append((node, position, possible))
                    return 1 - len(pending)
                reference = node.yes if answers.any() else node.no
            states[np.ix_(possible[-1], possible[1])] = ~reference
            return state_name(~reference)

        tree = Tree(branch(root, dict.fromkeys((-1, 1), np.ones(len(self._labels), bool))), {})
        for index, (node, position, possible) in enumerate(pending):
            yes = self._answers[node.question]
            tree.nodes[-index] = TreeNode(
                self._question(node.question),
                branch(node.no, possible | {position: possible[position] & ~yes}),
                branch(node.yes, possible | {position: possible[position] & yes}),
            )
        return tree

    def _question(self, index: int) -> str:
        question = self._trees.questions[index]
        name = f"q{index}_{question.name[:60]}"
        if name not in self.tree_file.questions:
            labels = compress(self._labels, self._answers[index])
            self.tree_file.questions[name] = tuple(f"{p}-*" if question.position < 0 else f"*+{p}" for p in labels)
        return name
