"""Phonetic decision trees, which map each state of a phone in context to a tied state (a mixture).

A *reference* is a node's index if it is not negative, and otherwise a leaf: `~reference` is the index of a mixture.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

MAX_WIDTH = 2


class Question(NamedTuple):
    """A question: is the phone at `position` one of `phones`?

    Position 0 is the phone itself, -1 the one before, and 2 the next but one.
    """

    name: str
    position: int
    phones: frozenset[str]


class Node(NamedTuple):
    """An inner node: the index of its question, and the reference to follow for each answer."""

    question: int
    yes: int
    no: int


@dataclass(frozen=True)
class Trees:
    """The nodes of all of a model's trees. Phones hold the roots; monophones need no nodes at all."""

    questions: tuple[Question, ...] = ()
    nodes: tuple[Node, ...] = ()

    @property
    def width(self) -> int:
        """The phones of context on each side: 0 for monophones, 1 for triphones, 2 for quinphones."""
        return max((abs(self.questions[node.question].position) for node in self.nodes), default=0)

    def leaves(self, root: int, phone: str | None = None) -> Iterator[int]:
        """Yield the tied states under a root; with `phone`, only those that it can reach as the centre phone."""
        pending = [root]
        while pending:
            reference = pending.pop()
            if reference < 0:
                yield ~reference
                continue
            node = self.nodes[reference]
            question = self.questions[node.question]
            if phone is not None and question.position == 0:
                pending.append(node.yes if phone in question.phones else node.no)
            else:
                pending += [node.no, node.yes]
