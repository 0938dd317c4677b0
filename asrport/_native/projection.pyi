"""A linear map of spliced frames, for many utterances in one call."""

from asrport.arrays import Floats, Ints

def project(frames: Floats, lengths: Ints, first: int, width: int, matrix: Floats, before: int, after: int) -> Floats:
    """Return the matrix times each frame's window, of `width` columns from `first`. An extra column is an offset.

    The frames are those of utterances of these `lengths`, and each utterance's edges repeat.
    """
