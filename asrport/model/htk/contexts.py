"""Decision trees for an imported model: HTK's where they agree with its triphone list, else inferred from the list."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache

from asrport.formats.htk.hmmlist import Triphone
from asrport.formats.htk.questions import question_phones
from asrport.formats.htk.trees import Branch, Tree, TreeFile
from asrport.model.hmm.trees import Node, Question, Trees

Table = Mapping[Triphone, int]
"""The tying of one state of one phone: its tied state in each context that the list has."""


class TreeMaker:
    """A builder of the nodes of a model's trees. The `boundaries` are the phones that stand for no context."""

    def __init__(self, phones: Iterable[str], boundaries: frozenset[str]) -> None:
        self._contexts = frozenset(phones) - boundaries
        self._boundaries = boundaries
        self._questions: dict[Question, int] = {}
        self._nodes: list[Node] = []
        self._answers = cache(lambda patterns: question_phones(patterns, self._contexts))

    def trees(self) -> Trees:
        """Return all the trees built so far."""
        return Trees(tuple(self._questions), tuple(self._nodes))

    def _add(self, name: str, position: int, contexts: frozenset[str], yes: int, no: int) -> int:
        phones = contexts - {""} | self._boundaries if "" in contexts else contexts
        question = self._questions.setdefault(Question(name, position, phones), len(self._questions))
        self._nodes.append(Node(question, yes, no))
        return len(self._nodes) - 1

    def infer(self, tying: Table) -> int:
        """Add a tree that reproduces the tying, and return its root. Unlisted contexts go with the larger side."""
        root = len(self._nodes)
        pending = [tying]

        def reference(part: Table) -> int:
            if len(states := set(part.values())) == 1:
                return ~states.pop()
            pending.append(part)
            return root + len(pending) - 1

        if len(states := set(tying.values())) == 1:
            return ~states.pop()
        for part in pending:
            position, contexts = _split(part)
            yes = {name: state for name, state in part.items() if name[1 + position] in contexts}
            no = {name: state for name, state in part.items() if name not in yes}
            label = f"{'L' if position < 0 else 'R'}_{'_'.join(context or 'none' for context in sorted(contexts)[:3])}"
            self._add(label, position, contexts, reference(yes), reference(no))
        return root

    def convert(self, tree: Tree, source: TreeFile, states: Mapping[str, int], tying: Table) -> int | None:
        """Add HTK's own tree and return its root, or return None if it cannot reproduce the tying with triphones."""
        order = [tree.root]
        answers: dict[int, dict[int, frozenset[str]]] = {}
        for branch in order:
            if isinstance(branch, int):
                node = tree.nodes[branch]
                answers[branch] = self._answers(source.questions[node.question])
                order += node.no, node.yes
            elif branch not in states:
                return None
        if any(abs(position) > 1 for answer in answers.values() for position in answer):
            return None
        for name, state in tying.items():
            branch = tree.root
            while isinstance(branch, int):
                is_true = any(name[1 + position] in phones for position, phones in answers[branch].items())
                branch = tree.nodes[branch].yes if is_true else tree.nodes[branch].no
            if states[branch] != state:
                return None
        references: dict[Branch, int] = {}
        for branch in reversed(order):
            if isinstance(branch, str):
                references[branch] = ~states[branch]
                continue
            node = tree.nodes[branch]
            reference = references[node.no]
            for position, contexts in answers[branch].items():
                reference = self._add(node.question, position, contexts, references[node.yes], reference)
            references[branch] = reference
        return references[tree.root]


def _split(tying: Table) -> tuple[int, frozenset[str]]:
    """Return the position and phones of a question that puts no tied state on both sides.

    One exists wherever trees made the tying. Failing that, as after data-driven clustering, any question that halves
    the contexts is returned.
    """
    sides = {position: _groups(tying, position) for position in (-1, 1)}
    if all(len(groups) == 1 for groups in sides.values()):
        sides = {position: [[context] for context in groups[0]] for position, groups in sides.items()}
    position = max(sides, key=lambda side: len(sides[side]))
    groups = sorted(sides[position], key=len)
    return position, frozenset(context for group in groups[: len(groups) // 2] for context in group)


def _groups(tying: Table, position: int) -> list[list[str]]:
    """Return the contexts on one side, in the smallest groups that have no tied state in common."""
    used: dict[str, set[int]] = defaultdict(set)
    for name, state in tying.items():
        used[name[1 + position]].add(state)
    groups: list[tuple[list[str], set[int]]] = []
    for context, states in sorted(used.items()):
        contexts, apart = [context], []
        for group in groups:
            if states.isdisjoint(group[1]):
                apart.append(group)
            else:
                contexts += group[0]
                states |= group[1]
        groups = [*apart, (contexts, states)]
    return [sorted(contexts) for contexts, _ in groups]
