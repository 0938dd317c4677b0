"""The online, frame-by-frame update of the nearest mean."""

from asrport.arrays import Doubles, Floats, Ints

def pull_nearest(
    frames: Floats, states: Ints, offsets: Ints, means: Floats, updates: Doubles, rates: Doubles | None
) -> Ints:
    """For each frame in turn, move its state's nearest mean (city-block distance) towards it, and count the update.

    The step is that density's entry in `rates`, or without them 1 / (updates + 1). Return each frame's density.
    """
