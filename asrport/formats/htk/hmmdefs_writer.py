"""Writing HTK's model definitions as text, with every number in its shortest exact form."""

from collections.abc import Iterator

import numpy as np

from asrport._native.numbers import format_mixture, format_rows
from asrport.arrays import Floats
from asrport.formats.htk.hmmdefs import HmmSet, InputTransform
from asrport.formats.htk.names import quote


def format_hmmdefs(hmm_set: HmmSet) -> bytes:
    """Return an HMM set as a text hmmdefs file. Every state and transition matrix must have a macro name."""
    return b"".join(part.encode() if isinstance(part, str) else part for part in _parts(hmm_set))


def format_numbers(values: Floats) -> str:
    """Return a vector on one line, or a matrix with a line for each row."""
    return format_rows(np.ascontiguousarray(np.atleast_2d(values), np.float32)).decode()


def format_matrix(matrix: Floats) -> str:
    """Return a matrix under its `<XFORM> rows columns` tag."""
    return f"<XFORM> {matrix.shape[0]} {matrix.shape[1]}\n{format_numbers(matrix)}"


def _macro(letter: str, name: str) -> str:
    return f"~{letter} {quote(name, always=True)}\n"


def _input_transform(transform: InputTransform) -> str:
    rows, columns = transform.matrix.shape
    return (
        f"<INPUTXFORM>\n<MMFIDMASK> * <{transform.kind}>{'<PREQUAL>' * transform.before_deltas}\n"
        f"<LINXFORM><VECSIZE> {columns}\n<BLOCKINFO> 1 {rows}\n<BLOCK> 1\n{format_matrix(transform.matrix)}"
    )


def _parts(hmm_set: HmmSet) -> Iterator[str | bytes]:
    size = hmm_set.dimension
    yield f"~o\n<STREAMINFO> 1 {size}\n<VECSIZE> {size}<NULLD><{hmm_set.kind}><DIAGC>\n"
    if hmm_set.input_transform is not None:
        yield _input_transform(hmm_set.input_transform)
    if hmm_set.variance_floor is not None:
        yield f'~v "varFloor1"\n<VARIANCE> {size}\n{format_numbers(hmm_set.variance_floor)}'
    for name, matrix in hmm_set.named_transitions.items():
        yield f"{_macro('t', name)}<TRANSP> {len(matrix)}\n{format_numbers(matrix)}"
    state_macros = {index: _macro("s", name) for name, index in hmm_set.named_states.items()}
    for index, macro in state_macros.items():
        rows = hmm_set.states[index]
        yield macro if len(rows) == 1 else f"{macro}<NUMMIXES> {len(rows)}\n"
        yield format_mixture(rows)
    transition_macros = {id(matrix): _macro("t", name) for name, matrix in hmm_set.named_transitions.items()}
    for name, hmm in hmm_set.hmms.items():
        states = "".join(f"<STATE> {number}\n{state_macros[index]}" for number, index in enumerate(hmm.states, 2))
        yield f"{_macro('h', name)}<BEGINHMM>\n<NUMSTATES> {len(hmm.transitions)}\n{states}"
        yield f"{transition_macros[id(hmm.transitions)]}<ENDHMM>\n"
