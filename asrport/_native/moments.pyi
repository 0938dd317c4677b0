from asrport.arrays import Doubles, Floats, Ints

def accumulate(
    frames: Floats, frame: Ints, index: Ints, weight: Floats, counts: Doubles, sums: Doubles, squares: Doubles
) -> None:
    """Add `weight[i]` of `frames[frame[i]]` to row `index[i]` of the statistics."""

def mix_rows(table: Floats, frame: Ints, index: Ints, weight: Floats, frame_count: int) -> Floats:
    """For each frame, the weighted sum of the table's rows that have a share in it."""

def scatters(vectors: Floats, scales: Floats) -> Doubles:
    """For each column k of the scales, the sum over t of `scales[t, k] * outer(vectors[t], vectors[t])`."""

def constrained_rows(inverse_g: Doubles, k: Doubles, count: float, start: Doubles, passes: int) -> Doubles:
    """Raise `count log|A| - sum(w G w' / 2 - w k')` over the rows w of [A] or [A b]."""

def add_to_groups(groups: Ints, rows: Doubles, out: Doubles) -> None:
    """Add `rows[i]` to `out[groups[i]]`."""
