from asrport.arrays import Floats, Ints

def project(frames: Floats, lengths: Ints, first: int, width: int, matrix: Floats, before: int, after: int) -> Floats:
    """The matrix times each frame's window, of `width` columns from `first`. A column more in it is an offset.

    The frames are those of utterances of these `lengths`, and each utterance's edges repeat.
    """
