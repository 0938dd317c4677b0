"""The decision trees that HHEd saves with `ST` and loads with `LT`."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from asrport.errors import InputError
from asrport.formats.htk.names import quote, raw_fields, split_fields, unquote
from asrport.formats.htk.questions import parse_question
from asrport.formats.text import read_lines

Branch = int | str
"""The number of a node in the same tree, or the name of a state's macro."""

_HEADING = re.compile(r"(.+)\[([0-9]{1,5})\]")
_NUMBER = re.compile(r"-?[0-9]{1,9}")
_REMEDY = "give the file that HHEd's ST command saved, or leave out --trees"


class TreeNode(NamedTuple):
    """A question's name, and the branch for each answer."""

    question: str
    no: Branch
    yes: Branch


class Tree(NamedTuple):
    """A state-tying decision tree. If it has no nodes, `root` is the name of its only state."""

    root: Branch
    nodes: dict[int, TreeNode]


@dataclass
class TreeFile:
    """Each question's patterns for HMM names, and the trees by phone and state, counting states from 2."""

    questions: dict[str, tuple[str, ...]] = field(default_factory=dict)
    trees: dict[tuple[str, int], Tree] = field(default_factory=dict)


def read_tree_file(path: Path) -> TreeFile:
    """Read a tree file, checking that each node has one parent and asks a question that is defined."""
    result = TreeFile()
    lines = read_lines(path)
    for number, line in lines:
        if question := parse_question(line, path, number):
            result.questions[question[0]] = question[1]
        elif heading := _HEADING.fullmatch(line):
            tree = _read_tree(lines, path, number)
            _check_tree(tree, result, path, number)
            result.trees[unquote(heading[1]), int(heading[2])] = tree
        else:
            raise InputError("expected a QS line or the name of a tree, such as aa[2]", _REMEDY, path, number)
    if not result.trees:
        raise InputError("holds no trees", _REMEDY, path)
    return result


def _read_tree(lines: Iterator[tuple[int, str]], path: Path, number: int) -> Tree:
    _, line = next(lines, (0, "{"))
    if line != "{":
        return Tree(split_fields(line)[0], {})
    nodes: dict[int, TreeNode] = {}
    for node_line, line in lines:
        if line == "}":
            return Tree(0, nodes)
        fields = raw_fields(line)
        if len(fields) != 4 or not _NUMBER.fullmatch(fields[0]):
            raise InputError("expected a node's number, its question and two branches", _REMEDY, path, node_line)
        no, yes = (int(branch) if _NUMBER.fullmatch(branch) else unquote(branch) for branch in fields[2:])
        nodes[int(fields[0])] = TreeNode(unquote(fields[1]), no, yes)
    raise InputError("is truncated: this tree has no end", "copy the file again", path, number)


def _check_tree(tree: Tree, known: TreeFile, path: Path, number: int) -> None:
    branches = [tree.root, *(branch for node in tree.nodes.values() for branch in (node.no, node.yes))]
    if sorted(branch for branch in branches if isinstance(branch, int)) != sorted(tree.nodes):
        raise InputError("the nodes of this tree do not each have one parent", _REMEDY, path, number)
    for node in tree.nodes.values():
        if node.question not in known.questions:
            raise InputError(f"this tree asks {node.question}, which no QS line defines", _REMEDY, path, number)


def format_tree_file(tree_file: TreeFile) -> str:
    """Return the text of a tree file, as HHEd's `LT` loads it."""

    def branch(target: Branch) -> str:
        return str(target) if isinstance(target, int) else quote(target, always=True)

    lines = [
        f"QS {quote(name, always=True)} {{ {','.join(map(branch, patterns))} }}"
        for name, patterns in tree_file.questions.items()
    ]
    for (phone, state), tree in tree_file.trees.items():
        nodes = [f"   {n} {' '.join(map(branch, node))}" for n, node in tree.nodes.items()]
        lines += ["", f"{phone}[{state}]", *(["{", *nodes, "}"] if nodes else [f"   {branch(tree.root)}"])]
    return "".join(f"{line}\n" for line in lines)
