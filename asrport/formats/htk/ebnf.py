"""Grammars in the extended Backus-Naur notation of HTK's HParse."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple

from asrport.errors import InputError

MAX_NESTING = 100
MAX_EXPANDED_SIZE = 1_000_000
"""Words and operators, once every variable is replaced by its definition."""


class Operator(Enum):
    """How an expression combines its parts: in a row, or by `|`, `[ ]`, `{ }` or `< >`."""

    SEQUENCE = auto()
    CHOICE = auto()
    OPTIONAL = auto()
    ZERO_OR_MORE = auto()
    ONE_OR_MORE = auto()


@dataclass(frozen=True, eq=False)
class Compound:
    """An operator and its operands. `size` counts words and operators with every variable expanded.

    The uses of a variable share one expression, so `size` can be far more than is stored.
    """

    operator: Operator
    parts: Sequence["Expression"]
    size: int


Expression = str | Compound

_BRACKETS = {
    "(": (")", None),
    "[": ("]", Operator.OPTIONAL),
    "{": ("}", Operator.ZERO_OR_MORE),
    "<": (">", Operator.ONE_OR_MORE),
}
_NAME = r"(?:[^\s{}\[\]<>|=$();\\/*%]|\\.)+"
# What follows % is an output name from old versions of HTK, which now takes those from the dictionary.
_TOKEN = re.compile(
    rf"(?P<skip>\s+|/\*(?s:.*?)\*/)|(?P<variable>\${_NAME})|(?P<word>{_NAME})(?:%(?:%|{_NAME}))?|<<|/\*|."
)


class _Token(NamedTuple):
    kind: str
    """`word`, `variable`, `end`, or a symbol itself."""
    text: str
    line: int


def parse_ebnf(text: str, path: Path) -> Expression:
    """Return a grammar's expression tree, with each variable replaced by its definition."""
    return _Parser(text, path).grammar()


def _tokens(text: str, path: Path) -> Iterator[_Token]:
    line = 1
    for match in _TOKEN.finditer(text.rstrip()):
        if match.lastgroup == "skip":
            line += match[0].count("\n")
        elif match.lastgroup:
            yield _Token(match.lastgroup, re.sub(r"\\(.)", r"\1", match[match.lastgroup]), line)
        elif match[0] == "/*":
            raise InputError("this comment never ends", "close it with */", path, line)
        elif match[0] == "<<":
            cause = "context-dependent loops, << >>, are not supported"
            raise InputError(cause, "use < >, since the model supplies the contexts", path, line)
        else:
            yield _Token(match[0], match[0], line)
    yield _Token("end", "", line)


class _Parser:
    def __init__(self, text: str, path: Path) -> None:
        self.path = path
        self.tokens = _tokens(text, path)
        self.token = next(self.tokens)
        self.variables: dict[str, Expression] = {}

    def grammar(self) -> Expression:
        while self.token.kind == "variable":
            if self.token.text in self.variables:
                raise self.error(f"{self.token.text} is defined already", "rename it, or write ( ) round its use")
            name = self.take().text
            self.expect("=", f"= after {name}")
            self.variables[name] = self.choice(0)
            self.expect(";", f"; to end the definition of {name}")
        if self.token.kind != "(":
            raise self.unexpected("a definition such as `$answer = yes | no;` or the sentence in ( )")
        sentence = self.factor(0)
        if self.token.kind == ";":
            self.take()
        if self.token.kind != "end":
            raise self.unexpected("nothing after the sentence, which must be wholly inside one ( )")
        return sentence

    def choice(self, depth: int) -> Expression:
        parts = [self.sequence(depth)]
        while self.token.kind == "|":
            self.take()
            parts.append(self.sequence(depth))
        return parts[0] if len(parts) == 1 else self.compound(Operator.CHOICE, parts)

    def sequence(self, depth: int) -> Expression:
        parts = [self.factor(depth)]
        while self.token.kind in ("word", "variable", *_BRACKETS):
            parts.append(self.factor(depth))
        return parts[0] if len(parts) == 1 else self.compound(Operator.SEQUENCE, parts)

    def factor(self, depth: int) -> Expression:
        if self.token.kind == "word":
            return self.take().text
        if self.token.kind == "variable":
            if self.token.text not in self.variables:
                remedy = "define it before its use, and end the definition before it with ;"
                raise self.error(f"{self.token.text} is not defined yet", remedy)
            return self.variables[self.take().text]
        if self.token.kind not in _BRACKETS:
            raise self.unexpected("a word, a $variable or an opening bracket")
        if depth == MAX_NESTING:
            raise self.error(f"brackets are nested more than {MAX_NESTING} deep", "name the inner parts as variables")
        opening = self.take()
        closing, operator = _BRACKETS[opening.kind]
        inner = self.choice(depth + 1)
        self.expect(closing, f"{closing} to close the {opening.kind} of line {opening.line}")
        return inner if operator is None else self.compound(operator, [inner])

    def compound(self, operator: Operator, parts: Sequence[Expression]) -> Compound:
        size = 1 + sum(1 if isinstance(part, str) else part.size for part in parts)
        if size > MAX_EXPANDED_SIZE:
            cause = f"the grammar expands to more than {MAX_EXPANDED_SIZE:,} words and operators"
            raise self.error(cause, "repeat with < > instead of copies, or use an n-gram model")
        return Compound(operator, parts, size)

    def take(self) -> _Token:
        taken, self.token = self.token, next(self.tokens)
        return taken

    def expect(self, kind: str, description: str) -> None:
        if self.token.kind != kind:
            raise self.unexpected(description)
        self.take()

    def unexpected(self, expected: str) -> InputError:
        found = "the end of the file" if self.token.kind == "end" else repr(self.token.text[:40])
        remedy = "put \\ before it if it is part of a word" if self.token.kind in "/*%$" else "correct the grammar"
        return self.error(f"expected {expected}, but found {found}", remedy)

    def error(self, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, self.path, self.token.line)
