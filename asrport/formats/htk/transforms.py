"""HTK's adaptation transforms (`~a`), in text or binary form, as The HTK Book (Young et al.) defines them."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from asrport.arrays import Doubles
from asrport.formats.htk.classes import MAX_CLASSES, BaseClasses, base_classes, expect_number, macro_file
from asrport.formats.htk.hmmdefs_writer import format_matrix, format_numbers
from asrport.formats.htk.names import quote
from asrport.formats.htk.tokens import END, Tokens

KINDS = ("CMLLR", "MLLRMEAN", "MLLRVAR", "MLLRCOV")
MAX_CHAIN = 16


class TransformStep(NamedTuple):
    """One MLLR or CMLLR (fMLLR) transform of a chain. Base class c has `matrices[matrix_of[c]]`, an [A b]."""

    kind: str
    classes: BaseClasses
    matrices: Doubles
    matrix_of: list[int]


def read_transform(path: Path, dimension: int) -> list[TransformStep]:
    """Return a transform after its parents, in the order in which they act. Its size must be `dimension`."""
    return _file(path, dimension, MAX_CHAIN)


def _file(path: Path, dimension: int, room: int) -> list[TransformStep]:
    tokens = Tokens.of_file(path)
    tokens.expect("~a")
    tokens.name()
    steps = _chain(tokens, dimension, room)
    tokens.expect(END)
    return steps


def _chain(tokens: Tokens, dimension: int, room: int) -> list[TransformStep]:
    if not room:
        raise tokens.error(f"a chain of parents is longer than {MAX_CHAIN}, or goes round in a circle")
    tokens.expect("<ADAPTKIND>")
    tokens.name()
    tokens.expect("<BASECLASS>")
    classes, parents = base_classes(tokens), []
    if tokens.accept("<PARENTXFORM>"):
        named = tokens.accept("~a")
        parents = _file(macro_file(tokens), dimension, room - 1) if named else _chain(tokens, dimension, room - 1)
    tokens.expect("<XFORMSET>")
    tokens.expect("<XFORMKIND>")
    if (kind := tokens.name().upper()) not in KINDS:
        raise tokens.error(f"transforms of kind {kind} are not supported", f"use one of {', '.join(KINDS)}")
    tokens.expect("<NUMXFORMS>")
    matrices, matrix_of = [np.eye(dimension, dimension + 1)], []  # HTK's transform 0 changes nothing
    for number in range(1, min(tokens.integer(4), MAX_CLASSES) + 1):
        expect_number(tokens, "<LINXFORM>", number)
        matrices.append(_matrix(tokens, dimension))
    tokens.expect("<XFORMWGTSET>")
    for number in range(1, len(classes.items) + 1):
        expect_number(tokens, "<CLASSXFORM>", number)
        matrix_of.append(tokens.integer(4))
        if not 0 <= matrix_of[-1] < len(matrices):
            raise tokens.error(f"class {number} uses transform {matrix_of[-1]}, which is not defined")
    return [*parents, TransformStep(kind, classes, np.array(matrices), matrix_of)]


def _matrix(tokens: Tokens, dimension: int) -> Doubles:
    tokens.expect("<VECSIZE>")
    if (size := tokens.integer(4)) != dimension:
        cause = f"was made for another model: it has {size} dimensions and the model has {dimension}"
        raise tokens.error(cause, "give the model that it was estimated for")
    matrix = np.zeros((size, size + 1))
    if tokens.accept("<OFFSET>"):
        tokens.expect("<BIAS>")
        if len(bias := tokens.vector()) != size:
            raise tokens.error(f"has {len(bias)} offsets for {size} dimensions")
        matrix[:, -1] = bias
    if tokens.accept("<LOGDET>"):
        tokens.floats(1)
    tokens.expect("<BLOCKINFO>")
    edges = np.cumsum([0, *(tokens.count(4) for _ in range(tokens.count(4, size)))])
    for number, (start, stop) in enumerate(pairwise(edges), 1):
        expect_number(tokens, "<BLOCK>", number)
        tokens.expect("<XFORM>")
        if (block := tokens.matrix()).shape != (stop - start, stop - start) or edges[-1] != size:
            raise tokens.error("the blocks do not fit <BLOCKINFO> and <VECSIZE>")
        matrix[start:stop, start:stop] = block
    return matrix


def format_transform(name: str, steps: Sequence[TransformStep]) -> str:
    """Return a `~a` macro of the last step, with the earlier ones as its parents. Base classes are named by file."""
    text = ""
    for step in steps:
        head = f"<ADAPTKIND> BASE\n<BASECLASS> ~b {quote(step.classes.path.name, always=True)}\n"
        text = head + (text and f"<PARENTXFORM>\n{text}") + "".join(_transform_set(step))
    return f"~a {quote(name, always=True)}\n{text}"


def _transform_set(step: TransformStep) -> Iterator[str]:
    yield f"<XFORMSET>\n<XFORMKIND> {step.kind}\n<NUMXFORMS> {len(step.matrices)}\n"
    for number, matrix in enumerate(step.matrices.astype(np.float32), 1):
        square, size = matrix[:, :-1], len(matrix)
        yield f"<LINXFORM> {number}\n<VECSIZE> {size}\n"
        if matrix[:, -1].any():
            yield f"<OFFSET>\n<BIAS> {size}\n{format_numbers(matrix[:, -1])}"
        if step.kind in ("CMLLR", "MLLRCOV"):
            yield f"<LOGDET> {2 * np.linalg.slogdet(square)[1]:.6e}\n"  # HTK keeps it doubled
        edges = [edge for edge in range(size + 1) if not (square[:edge, edge:].any() or square[edge:, :edge].any())]
        yield f"<BLOCKINFO> {len(edges) - 1} {' '.join(map(str, np.diff(edges)))}\n"
        for block, (start, stop) in enumerate(pairwise(edges), 1):
            yield f"<BLOCK> {block}\n{format_matrix(square[start:stop, start:stop])}"
    yield "<XFORMWGTSET>\n"
    yield from (f"<CLASSXFORM> {number} {index + 1}\n" for number, index in enumerate(step.matrix_of, 1))
