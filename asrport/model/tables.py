"""Writing and reading a model folder's `phones.tsv` and `trees`."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from urllib.parse import quote, unquote

from asrport.arrays import Floats
from asrport.errors import InputError
from asrport.formats.table import format_tsv, is_formula
from asrport.formats.text import decode, read_text
from asrport.model.acoustic import Phone
from asrport.model.hmm.trees import Node, Question, Trees

PHONE_COLUMNS = ("phone", "ipa", "states", "transitions", "transparent", "language", "source", "frames")
RESTORE = "copy the model again, or undo the edit"


def state_name(index: int) -> str:
    """Return the name of a tied state's macro in `hmmdefs`."""
    return f"s{index}"


def transitions_name(index: int) -> str:
    """Return the name of the macro in `hmmdefs` for the transition matrix of the phone at this index."""
    return f"t{index}"


def _escape(text: str) -> str:
    """Percent-escape whatever would split a row, or be changed by the text reader."""
    if not text.isprintable() or (not text.isascii() and decode(text.encode(), Path()) != text):
        return quote(text, safe="")
    return text.replace("%", "%25")


def _format_reference(reference: int) -> str:
    return f"n{reference}" if reference >= 0 else state_name(~reference)


def _parse_reference(text: str) -> int:
    kind, index = text[:1], int(text[1:])
    if kind not in ("n", "s") or index < 0:
        raise ValueError(text)
    return index if kind == "n" else ~index


def format_rows(rows: Iterable[Iterable[str]]) -> str:
    """Return rows as TSV with percent-escapes, which `read_rows` undoes."""
    return format_tsv(map(_cell, row) for row in rows)


def _cell(text: str) -> str:
    """Escape a cell, and also a first character that a spreadsheet would act on. Every release reads such escapes."""
    escaped = _escape(text)
    return f"%{ord(escaped[0]):02X}{escaped[1:]}" if is_formula(escaped) or escaped[:1] == '"' else escaped


def check_whole(last_character: str, path: Path) -> None:
    """Raise an InputError if a file ends inside a line. A file truncated there would often still parse."""
    if last_character and not last_character.isspace():
        raise InputError("is truncated: its last line has no end", "copy the model again, or end the line", path)


def read_rows(path: Path) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and unescaped fields of each row of a TSV file, skipping blank lines."""
    text = read_text(path)
    check_whole(text[-1:], path)
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip():
            yield number, [unquote(field) for field in line.split("\t")] if "%" in line else line.split("\t")


def format_phones(phones: Sequence[Phone]) -> str:
    """Return the text of `phones.tsv`."""
    rows = [PHONE_COLUMNS] + [
        (
            phone.name,
            phone.ipa,
            " ".join(map(_format_reference, phone.roots)),
            transitions_name(index),
            "yes" if phone.transparent else "no",
            phone.language,
            phone.source,
            str(int(phone.frames)),
        )
        for index, phone in enumerate(phones)
    ]
    return format_rows(rows)


def read_phones(path: Path, transitions: Mapping[str, Floats]) -> tuple[Phone, ...]:
    """Read `phones.tsv`. `transitions` has the matrices of `hmmdefs`, by macro name."""
    rows = read_rows(path)
    if tuple(next(rows, (0, ()))[1]) != PHONE_COLUMNS:
        raise InputError(f"does not start with the columns {', '.join(PHONE_COLUMNS)}", RESTORE, path, 1)
    phones = []
    for number, row in rows:
        try:
            name, ipa, states, matrix, flag, language, source, frames = row
            roots = tuple(map(_parse_reference, states.split()))
            transparent = {"yes": True, "no": False}[flag]
            phones.append(Phone(name, ipa, roots, transitions[matrix], transparent, language, source, int(frames)))
        except (ValueError, KeyError):
            raise InputError("is not a valid row for a phone of this model", RESTORE, path, number) from None
    return tuple(phones)


def format_trees(trees: Trees) -> str:
    """Return the text of `trees`: a row for each question, then a row for each node."""
    escaped = {phone: _escape(phone) for phone in frozenset().union(*(q.phones for q in trees.questions))}
    rows = [
        [f"q{index}", _escape(question.name), str(question.position), *(escaped[p] for p in sorted(question.phones))]
        for index, question in enumerate(trees.questions)
    ] + [
        [f"n{index}", f"q{node.question}", _format_reference(node.yes), _format_reference(node.no)]
        for index, node in enumerate(trees.nodes)
    ]
    return "".join("\t".join(row) + "\n" for row in rows)


def read_trees(path: Path) -> Trees:
    """Read the `trees` file that `format_trees` writes."""
    questions: list[Question] = []
    nodes: list[Node] = []
    for number, row in read_rows(path):
        try:
            if row[0] == f"n{len(nodes)}":
                _, question, yes, no = row
                nodes.append(Node(int(question.removeprefix("q")), _parse_reference(yes), _parse_reference(no)))
            elif row[0] == f"q{len(questions)}":
                _, name, position, *phones = row
                questions.append(Question(name, int(position), frozenset(phones)))
            else:
                raise ValueError(row[0])
        except ValueError:
            cause = f"is not a valid row for question q{len(questions)} or node n{len(nodes)}"
            raise InputError(cause, RESTORE, path, number) from None
    return Trees(tuple(questions), tuple(nodes))
