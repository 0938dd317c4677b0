"""HTK's `QS` lines: named sets of context patterns, in HHEd scripts and tree files."""

import re
from collections.abc import Collection, Iterable
from pathlib import Path

from asrport.errors import InputError
from asrport.formats.htk.names import compile_pattern, unquote
from asrport.formats.text import read_lines

Question = tuple[str, tuple[str, ...]]
"""A name and its patterns."""

_QUOTED = r""""(?:\\.|[^"\\])*+"|'(?:\\.|[^'\\])*+'"""
_QUESTION = re.compile(rf"QS\s*+({_QUOTED}|[^\s{{]++)\s*+\{{(.*)\}}\s*+(?:#.*)?")
_PATTERN = re.compile(rf"(?:{_QUOTED})(?![^\s,])|(?:\\.|[^\s,])++")
_COMMAND = re.compile(r"""QS(?![^\s"'])""")

# What stands around a phone at each position, in HTK's `l-c+r` and in the quinphone labels `ll^l-c+r=rr@`.
_CONTEXT_PATTERNS = tuple(
    (position, re.compile(frame))
    for position, frame in (
        (-1, r"\*?\^(.+)-\*?"),
        (1, r"\*?\+(.+)=\*?"),
        (2, r"\*?=(.+?)(?:[@_/]\*?)?"),
        (-2, r"(.+)\^\*?"),
        (0, r"\*?-(.+)\+\*?"),
        (-1, r"(.+)-\*"),
        (1, r"\*\+(.+)"),
        (0, r"\*-(.+)"),
        (0, r"(.+)\+\*"),
        (0, r"(.+)"),
    )
)


def parse_question(line: str, path: Path, number: int) -> Question | None:
    """Return the question on a line, or None if the line is not a `QS` command."""
    line = line.strip()
    if not _COMMAND.match(line):
        return None
    match = _QUESTION.fullmatch(line)
    patterns = tuple(map(unquote, _PATTERN.findall(match[2]))) if match else ()
    if not match or not patterns:
        raise InputError("is not a whole question", 'write it as QS "L_Nasal" { m-*,n-* }', path, number)
    return unquote(match[1]), patterns


def read_questions(path: Path) -> list[Question]:
    """Return an HHEd script's questions, in order. One may run over several lines; other commands are ignored."""
    commands: list[tuple[int, list[str]]] = []
    is_open = False
    for number, line in read_lines(path):
        if _COMMAND.match(line):
            commands.append((number, [line]))
            is_open = "}" not in line
        elif is_open:
            commands[-1][1].append(line)
            is_open = "}" not in line
    if not commands:
        raise InputError("holds no QS lines", 'write questions as QS "L_Nasal" { m-*,n-* }', path)
    return [question for number, lines in commands if (question := parse_question(" ".join(lines), path, number))]


def question_phones(patterns: Iterable[str], phones: Collection[str]) -> dict[int, frozenset[str]]:
    """Return the phones that make the answer yes, by context position (-2 to 2). Positions with none are absent."""
    matched: dict[int, frozenset[str]] = {}
    for pattern in patterns:
        position, name = next(((p, m[1]) for p, regex in _CONTEXT_PATTERNS if (m := regex.fullmatch(pattern))), (0, ""))
        is_literal = name in phones  # X-SAMPA's `?` is a phone and not a wildcard
        members = frozenset([name] if is_literal else filter(compile_pattern(name).fullmatch, phones))
        if members:
            matched[position] = matched.get(position, frozenset()) | members
    return matched
