"""Word networks in HTK's Standard Lattice Format. Times and acoustic scores are passed over."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from asrport.errors import InputError, some_of
from asrport.formats.htk.names import quote, unquote
from asrport.formats.text import numbered_lines

MAX_ITEMS = 5_000_000
"""The limit on nodes, and on links."""
MAX_SCORE = 1e30
NULL = "!NULL"

_SHORT_NAMES = {"NODES": "N", "LINKS": "L", "WORD": "W", "START": "S", "END": "E", "language": "l", "SUBLAT": "S"}
_FIELD = re.compile(r"""\s*(?:#.*|(\w+)=((["'])(?:\\.|(?!\3)[^\\])*+\3(?!\S)|(?:\\.|\S)++)|(\S+))""")
_NODE_LINE = re.compile(r"^[ \t]*I=\d", re.MULTILINE)
_SIZE = re.compile(r"(?<!\S)(?:N|NODES)=\d")


class Link(NamedTuple):
    """An arc between two nodes, with an optional word and its language model score."""

    source: int
    target: int
    word: str | None
    log_probability: float
    """A natural logarithm."""


class Lattice(NamedTuple):
    """A word network. A path has the words of its links and of its nodes, the first and the last included."""

    node_words: Sequence[str | None]
    links: Sequence[Link]
    start: int
    end: int


class _Line(NamedTuple):
    fields: Mapping[str, str]
    path: Path
    number: int

    def error(self, cause: str, remedy: str = "correct the line") -> InputError:
        return InputError(cause, remedy, self.path, self.number)

    def whole(self, name: str, limit: int) -> int:
        """Return a field as an integer from 0 to `limit` - 1."""
        value = self.fields.get(name, "")
        if not (value.isdecimal() and len(value) < 20 and int(value) < limit):
            found = f"not {value[:20]}" if value else "but it is missing"
            raise self.error(f"{name}= must be a whole number below {limit:,}, {found}")
        return int(value)

    def real(self, name: str) -> float:
        try:
            value = float(self.fields[name])
        except ValueError:
            value = math.nan
        if not value < MAX_SCORE:
            raise self.error(f"{name}= must be a number like -1.5, not {self.fields[name][:20]}")
        return value

    def word(self) -> str | None:
        word = unquote(self.fields.get("W", NULL))
        return None if word in (NULL, "") else word


def is_slf(text: str) -> bool:
    """Return whether the text looks like SLF: it has a node line or a count of nodes."""
    return bool(_NODE_LINE.search(text) or _SIZE.search(text))


def parse_slf(text: str, path: Path) -> Lattice:
    """Parse one SLF network. Sub-lattices are refused."""
    header: dict[str, _Line] = {}
    words: dict[int, str | None] = {}
    links: dict[int, Link] = {}
    for number, content in numbered_lines(text):
        line = _split(content, path, number)
        kind = "J" if "J" in line.fields else "I" if "I" in line.fields else None
        if (kind is None and "S" in line.fields) or (kind == "I" and "L" in line.fields):
            raise line.error("sub-lattices (SUBLAT=) are not supported", "expand them with HTK's HBuild -x")
        if kind is None:
            if "N" in line.fields and "N" in header:
                raise line.error("a second network starts here", "give each a file of its own")
            header |= dict.fromkeys(line.fields, line)
            continue
        node_count, link_count = _sizes(header, path)
        index = line.whole(kind, node_count if kind == "I" else link_count)
        if index in (words if kind == "I" else links):
            raise line.error(f"{kind}={index} is defined twice", "give each a number of its own")
        if kind == "I":
            words[index] = line.word()
        else:
            ends = line.whole("S", node_count), line.whole("E", node_count)
            links[index] = Link(*ends, line.word(), _score(line, header.get("base")))
    node_count, link_count = _sizes(header, path)
    if (len(words), len(links)) != (node_count, link_count):
        cause = f"promises {node_count} nodes and {link_count} links, but there are {len(words)} and {len(links)}"
        raise header["N"].error(cause, "copy the file again, or correct N= and L=")
    start = _terminal("start", header, words.keys() - {link.target for link in links.values()}, node_count)
    end = _terminal("end", header, words.keys() - {link.source for link in links.values()}, node_count)
    return Lattice([words[node] for node in range(node_count)], list(links.values()), start, end)


def _split(content: str, path: Path, number: int) -> _Line:
    fields = {}
    for name, value, _, stray in _FIELD.findall(content):
        if stray:
            raise InputError(f"expected name=value, but found {stray[:40]!r}", "correct the line", path, number)
        if name:
            fields[_SHORT_NAMES.get(name, name)] = value
    return _Line(fields, path, number)


def _sizes(header: Mapping[str, _Line], path: Path) -> tuple[int, int]:
    if "N" not in header or "L" not in header:
        raise InputError("the size of the network is missing", "put N=nodes L=links before the first node", path)
    return header["N"].whole("N", MAX_ITEMS), header["L"].whole("L", MAX_ITEMS)


def _score(line: _Line, base_line: _Line | None) -> float:
    """`l=` as a natural logarithm. A base of 0 means that scores are plain probabilities."""
    if "l" not in line.fields:
        return 0.0
    score = line.real("l")
    if base_line is None:
        return score
    base = base_line.real("base")
    if base < 0 or base == 1:
        raise base_line.error(f"logarithms cannot have the base {base:g}")
    if base:
        return score * math.log(base)
    if score < 0:
        raise line.error("with base=0, l= is a probability and cannot be negative")
    return math.log(score) if score else -math.inf


def _terminal(name: str, header: Mapping[str, _Line], candidates: set[int], node_count: int) -> int:
    if name in header:
        return header[name].whole(name, node_count)
    if len(candidates) != 1:
        found = some_of(map(str, sorted(candidates))) or "none"
        cause = f"exactly one node must have no link {'in' if name == 'start' else 'out'}, to be the {name} ({found})"
        raise header["N"].error(cause, f"check the links, or name the node with {name}=")
    return min(candidates)


def format_slf(lattice: Lattice) -> str:
    """Return a lattice as SLF. As in HTK, only the start may lack a link in, and only the end a link out."""

    def field(word: str | None) -> str:
        return f"W={quote(word or NULL)}"

    lines = ["VERSION=1.0", f"N={len(lattice.node_words)} L={len(lattice.links)}"]
    lines += [f"I={node} {field(word)}" for node, word in enumerate(lattice.node_words)]
    for number, (source, target, word, score) in enumerate(lattice.links):
        optional = (f" {field(word)}" if word else "") + (f" l={score:.7g}" if score else "")
        lines.append(f"J={number} S={source} E={target}{optional}")
    return "\n".join(lines) + "\n"
