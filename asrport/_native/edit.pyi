"""Edit-distance alignment, for WER and CER."""

from array import array
from collections.abc import Iterable

def edit_script(
    reference: array[int],
    hypothesis: array[int],
    substitution: int,
    gap: int,
    optional_gap: int,
    deletion_wins_ties: bool,
    also_equal: Iterable[tuple[int, int]] = (),
    most_cells: int = ...,
    margin: int = ...,
) -> str:
    """Return the cheapest edit script, a letter a step.

    It has `C`, `S`, `D` or `I`; `d` or `i` for an optional word left out; `r` or `h` for a token passed.

    A token is twice a word's number, plus one if the word is optional; or -1, -2, -3, -4 for `{`, `/`, `}`, `@`.
    `also_equal` holds pairs of word numbers that match. A table of more than `most_cells` is filled in stretches,
    and if all tokens are plain words, only in a band of at least `margin` columns on each side of the best path.
    """
