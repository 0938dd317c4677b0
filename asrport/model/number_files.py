"""The files of a model folder that hold numbers, and the checks that they are whole."""

from pathlib import Path

from asrport.arrays import Floats
from asrport.formats.htk.tokens import END, Tokens
from asrport.model.tables import RESTORE, check_whole


def whole_tokens(path: Path) -> Tokens:
    tokens = Tokens.of_file(path)
    check_whole(tokens.data[-1:].decode("latin-1"), path)
    return tokens


def read_numbers(path: Path, count: int) -> Floats:
    tokens = whole_tokens(path)
    return _last(tokens.floats(count), tokens)


def read_matrix(path: Path) -> Floats:
    tokens = whole_tokens(path)
    tokens.expect("<XFORM>")
    return _last(tokens.matrix(), tokens)


def _last(numbers: Floats, tokens: Tokens) -> Floats:
    if tokens.peek() != END:
        raise tokens.error("holds more numbers than the model needs", RESTORE)
    return numbers
