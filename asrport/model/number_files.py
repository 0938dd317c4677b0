"""Readers for a model folder's files of numbers, which check for truncation."""

from pathlib import Path

from asrport.arrays import Floats
from asrport.formats.htk.tokens import END, Tokens
from asrport.model.tables import RESTORE, check_whole


def whole_tokens(path: Path) -> Tokens:
    """Return an HTK tokeniser for the file, after checking that its last line is not truncated."""
    tokens = Tokens.of_file(path)
    check_whole(tokens.data[-1:].decode("latin-1"), path)
    return tokens


def read_numbers(path: Path, count: int) -> Floats:
    """Read a file of exactly `count` numbers."""
    tokens = whole_tokens(path)
    return _last(tokens.floats(count), tokens)


def read_matrix(path: Path) -> Floats:
    """Read a file that holds one HTK `<XFORM>` matrix."""
    tokens = whole_tokens(path)
    tokens.expect("<XFORM>")
    return _last(tokens.matrix(), tokens)


def _last(numbers: Floats, tokens: Tokens) -> Floats:
    """Return `numbers`, after checking that nothing follows them in the file."""
    if tokens.peek() != END:
        raise tokens.error("holds more numbers than the model needs", RESTORE)
    return numbers
