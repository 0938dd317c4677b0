"""Accumulation of statistics, and the row updates that fMLLR and MLLT share."""

from asrport.arrays import Doubles, Floats, Ints

def accumulate(
    frames: Floats, frame: Ints, index: Ints, weight: Floats, counts: Doubles, sums: Doubles, squares: Doubles
) -> None:
    """Add `weight[i]` of `frames[frame[i]]` to row `index[i]` of the statistics."""

def mix_rows(table: Floats, frame: Ints, index: Ints, weight: Floats, frame_count: int) -> Floats:
    """Return, for each frame, the sum of `weight[i] * table[index[i]]` over the i where `frame[i]` is that frame."""

def scatters(vectors: Floats, scales: Floats) -> Doubles:
    """Return, for each column k of the scales, the sum over t of `scales[t, k] * outer(vectors[t], vectors[t])`."""

def constrained_rows(inverse_g: Doubles, k: Doubles, count: float, start: Doubles, passes: int) -> Doubles:
    """Return [A] or [A b] after row-by-row ascent of `count log|A| - sum(w G w' / 2 - w k')` over its rows w."""

def add_to_groups(groups: Ints, rows: Doubles, out: Doubles) -> None:
    """Add `rows[i]` to `out[groups[i]]`."""
