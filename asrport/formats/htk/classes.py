"""HTK's base classes (`~b`) and regression trees (`~r`), as The HTK Book (Young et al.) defines them."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from asrport.errors import InputError
from asrport.formats.file_names import exists, locate
from asrport.formats.htk.names import quote, unquote
from asrport.formats.htk.tokens import END, Tokens

MAX_CLASSES = 4096

_ITEM_LIST = re.compile(rb"\s*+\{([^{}]*+)\}")
_NAME = r"""(?:"[^"]*+"|[^\s.,()\[\]"]++)"""
_INDEX = r"\[\s*+(\d{1,5}(?:\s*+[-,]\s*+\d{1,5})*+)\s*+\]"
_ITEM = re.compile(
    rf"\s*+(?:\(([^()]*+)\)|({_NAME}))(?:\.state{_INDEX})?(?:\.stream\[1\])?(?:\.mix{_INDEX})?\s*+(?:,|\Z)",
    re.IGNORECASE,
)

Spans = tuple[range, ...]


class Item(NamedTuple):
    """An entry of an item list, `name.state[states].mix[mixes]`, counted as HTK counts. No `mixes` means all.

    With `states`, the name is a model's and may be a pattern. Without, it is a state macro's, which HTK cannot read.
    """

    name: str
    states: Spans = ()
    mixes: Spans = ()

    def __str__(self) -> str:
        def indices(label: str, spans: Spans) -> str:
            listed = ",".join(f"{span[0]}-{span[-1]}" if len(span) > 1 else f"{span[0]}" for span in spans)
            return f".{label}[{listed}]" if spans else ""

        return self.name + indices("state", self.states) + indices("mix", self.mixes)


class BaseClasses(NamedTuple):
    """The item list of each base class, and the file that defines them."""

    path: Path
    items: list[list[Item]]


class ClassTree(NamedTuple):
    """A regression class tree for MLLR.

    `parents` has each node's parent, which comes before it, or -1. `node_of` has each base class's node.
    """

    base: BaseClasses
    parents: list[int]
    node_of: list[int]


def format_base_classes(name: str, classes: Sequence[Iterable[Item]]) -> str:
    """Return the text of a `~b` macro with these item lists."""
    head = f"~b {quote(name, always=True)}\n<MMFIDMASK> *\n<PARAMETERS> MIXBASE\n<NUMCLASSES> {len(classes)}\n"
    return head + "".join(f"<CLASS> {n} {{{','.join(map(str, items))}}}\n" for n, items in enumerate(classes, 1))


def read_classes(path: Path) -> ClassTree:
    """Read a regression tree, or base classes as the children of one root."""
    tokens = Tokens.of_file(path)
    if tokens.accept("~r"):
        tokens.name()
        tokens.expect("<BASECLASS>")
        tree = _tree(tokens, base_classes(tokens))
    else:
        base = _macro_definition(tokens)
        count = len(base.items)
        tree = ClassTree(base, [-1], [0]) if count == 1 else ClassTree(base, [-1, *[0] * count], [*range(1, count + 1)])
    tokens.expect(END)
    return tree


def base_classes(tokens: Tokens) -> BaseClasses:
    """Parse what follows `<BASECLASS>`: a definition, or the name of a file that holds one."""
    return _macro_definition(Tokens.of_file(macro_file(tokens))) if tokens.accept("~b") else _definition(tokens)


def macro_file(tokens: Tokens) -> Path:
    """Read a macro's name and return its file: beside this file, or in `../classes` as in HTK's tutorial."""
    name, folder = Path(tokens.name()).name, tokens.path.parent
    if not exists(path := locate(name, [folder, folder / ".." / "classes"])):
        raise tokens.error(f"needs the file {name}, which is not beside it or in ../classes", "copy that file too")
    return path


def expect_number(tokens: Tokens, tag: str, number: int) -> None:
    """Consume a tag and the integer after it, which must be `number`."""
    tokens.expect(tag)
    if (found := tokens.integer(4)) != number:
        raise tokens.error(f"expected {tag} {number} but found {found}")


def _macro_definition(tokens: Tokens) -> BaseClasses:
    tokens.expect("~b")
    tokens.name()
    return _definition(tokens)


def _definition(tokens: Tokens) -> BaseClasses:
    tokens.expect("<MMFIDMASK>")
    tokens.name()
    tokens.expect("<PARAMETERS>")
    if (kind := tokens.name()).upper() != "MIXBASE":
        raise tokens.error(f"classes of kind {kind} are not supported", "use MIXBASE")
    if tokens.accept("<STREAMINFO>"):
        if tokens.integer(4) != 1:
            raise tokens.error("several streams are not supported", "use a model with one stream")
        tokens.integer(4)
    tokens.expect("<NUMCLASSES>")
    classes = []
    for number in range(1, tokens.count(4, MAX_CLASSES) + 1):
        expect_number(tokens, "<CLASS>", number)
        classes.append(_items(tokens))
    return BaseClasses(tokens.path, classes)


def _items(tokens: Tokens) -> list[Item]:
    if not (listed := _ITEM_LIST.match(tokens.data, tokens.position)):
        raise tokens.error("expected a whole item list such as {*.state[2-4].mix[1-8]}")
    text, position, items = listed[1].decode(errors="replace").strip(), 0, []
    while position < len(text):
        if not (match := _ITEM.match(text, position)):
            raise tokens.error(f"cannot read the item {text[position : position + 40]!r}", "write NAME.state[N].mix[N]")
        names = [match[2]] if match[2] else match[1].split(",")
        items += [Item(unquote(name.strip()), _spans(match[3]), _spans(match[4])) for name in names]
        position = match.end()
    tokens.position = listed.end()
    return items


def _spans(text: str | None) -> Spans:
    ends = (part.split("-") for part in text.split(",")) if text else ()
    return tuple(range(int(end[0]), int(end[-1]) + 1) for end in ends)


def _tree(tokens: Tokens, base: BaseClasses) -> ClassTree:
    index, parents, node_of = {1: 0}, [-1], {}
    while tokens.peek() in ("<NODE>", "<TNODE>"):
        is_leaf, number = tokens.next() == "<TNODE>", tokens.integer(4)
        if number not in index:
            raise tokens.error(f"node {number} is no child of an earlier node")
        for _ in range(tokens.count(4, MAX_CLASSES)):
            member = tokens.count(4, len(base.items) if is_leaf else 2 * MAX_CLASSES)
            if is_leaf:
                node_of[member] = index[number]
            elif index.setdefault(member, len(parents)) == len(parents):
                parents.append(index[number])
            else:
                raise tokens.error(f"node {member} has two parents")
    if len(node_of) < len(base.items):
        cause = f"is truncated or damaged: its leaves hold {len(node_of)} of {len(base.items)} base classes"
        raise InputError(cause, "copy or make it again", tokens.path)
    return ClassTree(base, parents, [node_of[number] for number in sorted(node_of)])
