from asrport.arrays import Doubles, Floats, Ints

def pull_nearest(
    frames: Floats, states: Ints, offsets: Ints, means: Floats, updates: Doubles, rate: float | None
) -> Ints:
    """For each frame in turn, move its state's nearest mean by city-block distance towards it, and count that.

    The step is `rate`, or without one 1 / (updates + 1). Returns each frame's density.
    """
