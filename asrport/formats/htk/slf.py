"""Word networks and lattices in HTK's Standard Lattice Format (SLF)."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

from asrport.errors import InputError, some_of
from asrport.formats.htk.names import quote, unquote
from asrport.formats.text import numbered_lines

MAX_ITEMS = 5_000_000
"""The limit on nodes, and on links."""
MAX_LINE, MAX_WORD, MAX_HEADER_FIELDS = 20_000, 1000, 1000
MAX_SCORE = 1e30
NULL = "!NULL"

_SHORT_NAMES = {"NODES": "N", "LINKS": "L", "WORD": "W", "START": "S", "END": "E", "SUBLAT": "S"}
_SHORT_NAMES |= {"language": "l", "acoustic": "a", "time": "t"}
_SCALES = {"lmscale": 1.0, "wdpenalty": 0.0, "acscale": 1.0, "prscale": 1.0, "tscale": 1.0}
_PLAIN_LINE = re.compile(r"""(?:[A-Za-z]=[^\s"'\\=][^\s\\=]*+\s*+)++""")
_FIELD = re.compile(r"""\s*(?:#.*|(\w+)=((["'])(?:\\.|(?!\3)[^\\])*+\3(?!\S)|(?:\\.|\S)++)|(\S+))""")
_NODE_LINE = re.compile(r"^[ \t]*I=\d", re.MULTILINE)
_SIZE = re.compile(r"(?<!\S)(?:N|NODES)=\d")


class Link(NamedTuple):
    """An arc between two nodes, with an optional word. Its scores are natural logarithms."""

    source: int
    target: int
    word: str | None
    log_probability: float
    acoustic: float = 0.0
    """With the pronunciation's score, each times the header's scale for it."""
    output: str | None = None
    """How the word is printed, if that differs. The field, `O=`, is our own, and HTK passes over it."""


class Slf(NamedTuple):
    """The content of an SLF file. A word network has no `times`."""

    node_words: Sequence[str | None]
    links: Sequence[Link]
    start: int
    end: int
    times: Sequence[float] = ()
    lm_weight: float = 1.0
    word_penalty: float = 0.0
    header: Mapping[str, str] = MappingProxyType({})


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

    def finite(self, name: str) -> float:
        if (value := self.real(name)) < -MAX_SCORE:
            raise self.error(f"{name}= must be a finite number")
        return value

    def score(self, name: str, base: float) -> float:
        """Return a field as a natural logarithm. A base of 0 means that scores are plain probabilities."""
        if name not in self.fields:
            return 0.0
        score = self.real(name)
        if base:
            return score * math.log(base)
        if score < 0:
            raise self.error(f"with base=0, {name}= is a probability and cannot be negative")
        return math.log(score) if score else -math.inf

    def word(self) -> str | None:
        if len(word := unquote(self.fields.get("W", NULL))) > MAX_WORD:
            raise self.error(f"the word has more than {MAX_WORD:,} characters")
        return None if word in (NULL, "") else word


def is_slf(text: str) -> bool:
    """Return whether the text looks like SLF: it has a node line or a count of nodes."""
    return bool(_NODE_LINE.search(text) or _SIZE.search(text))


def parse_slf(text: str, path: Path) -> Slf:
    """Parse one SLF network or lattice. Sub-lattices are refused."""
    header: dict[str, _Line] = {}
    nodes: dict[int, tuple[str | None, float]] = {}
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
            if len(header) > MAX_HEADER_FIELDS:
                raise line.error(f"the header has more than {MAX_HEADER_FIELDS:,} fields", "check that this is SLF")
            continue
        if not (nodes or links):
            (node_count, link_count), base, scales = _sizes(header, path), _base(header), _scales(header)
        index = line.whole(kind, node_count if kind == "I" else link_count)
        if index in (nodes if kind == "I" else links):
            raise line.error(f"{kind}={index} is defined twice", "give each a number of its own")
        if kind == "I":
            nodes[index] = line.word(), scales["tscale"] * line.finite("t") if "t" in line.fields else 0.0
        else:
            ends = line.whole("S", node_count), line.whole("E", node_count)
            acoustic = scales["acscale"] * line.score("a", base) + scales["prscale"] * line.score("r", base)
            output = unquote(line.fields["O"]) if "O" in line.fields else None
            links[index] = Link(*ends, line.word(), line.score("l", base), acoustic, output)
    (node_count, link_count), scales = _sizes(header, path), _scales(header)
    if (len(nodes), len(links)) != (node_count, link_count):
        cause = f"promises {node_count} nodes and {link_count} links, but there are {len(nodes)} and {len(links)}"
        raise header["N"].error(cause, "copy the file again, or correct N= and L=")
    start = _terminal("start", header, nodes.keys() - {link.target for link in links.values()}, node_count)
    end = _terminal("end", header, nodes.keys() - {link.source for link in links.values()}, node_count)
    words, times = zip(*map(nodes.get, range(node_count)), strict=True)
    fields = {name: unquote(line.fields[name]) for name, line in header.items()}
    return Slf(words, list(links.values()), start, end, times, scales["lmscale"], scales["wdpenalty"], fields)


def _split(content: str, path: Path, number: int) -> _Line:
    if len(content) > MAX_LINE:
        raise InputError(f"the line has more than {MAX_LINE:,} characters", "check that this is SLF", path, number)
    if _PLAIN_LINE.fullmatch(content):  # as nearly all are, and this is several times faster
        return _Line({field[0]: field[2:] for field in content.split()}, path, number)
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


def _scales(header: Mapping[str, _Line]) -> dict[str, float]:
    return {name: header[name].finite(name) if name in header else usual for name, usual in _SCALES.items()}


def _base(header: Mapping[str, _Line]) -> float:
    base = header["base"].real("base") if "base" in header else math.e
    if base < 0 or base == 1:
        raise header["base"].error(f"logarithms cannot have the base {base:g}")
    return base


def _terminal(name: str, header: Mapping[str, _Line], candidates: set[int], node_count: int) -> int:
    if name in header:
        return header[name].whole(name, node_count)
    if len(candidates) != 1:
        found = some_of(map(str, sorted(candidates))) or "none"
        cause = f"exactly one node must have no link {'in' if name == 'start' else 'out'}, to be the {name} ({found})"
        raise header["N"].error(cause, f"check the links, or name the node with {name}=")
    return min(candidates)


def format_slf(slf: Slf) -> str:
    """Return the text of an SLF file. As in HTK, only the start may lack a link in, and only the end a link out."""
    lines = ["VERSION=1.0", *(f"{name}={quote(value)}" for name, value in slf.header.items())]
    if slf.times:
        lines.append(f"lmscale={slf.lm_weight:.8g} wdpenalty={slf.word_penalty:.8g}")
    lines.append(f"N={len(slf.node_words)} L={len(slf.links)}")
    for node, word in enumerate(slf.node_words):
        time = f" t={slf.times[node]:.3f}" if slf.times else ""
        lines.append(f"I={node}{time}" + (f" W={quote(word or NULL)}" if word or not time else ""))
    for number, (source, target, word, language, acoustic, output) in enumerate(slf.links):
        line = f"J={number} S={source} E={target}" + (f" W={quote(word)}" if word else "")
        line += f" a={acoustic:.4f} l={language:.6f}" if slf.times else f" l={language:.7g}" if language else ""
        lines.append(line if output is None else f"{line} O={quote(output)}")
    return "\n".join(lines) + "\n"
