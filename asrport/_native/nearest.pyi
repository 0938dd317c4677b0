from asrport.arrays import Doubles, Floats, Ints

def pull_nearest(
    frames: Floats, states: Ints, offsets: Ints, means: Floats, updates: Doubles, rates: Doubles | None
) -> Ints:
    """For each frame in turn, move its state's nearest mean by city-block distance towards it, and count that.

    The step is its one of the `rates`, or without them 1 / (updates + 1). Returns each frame's density.
    """
