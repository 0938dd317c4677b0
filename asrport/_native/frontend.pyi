from asrport.arrays import Doubles, Floats

class Filterbank:
    length: int
    step: int
    filters: int
    def __init__(
        self,
        window: Floats,
        step: int,
        weights: Floats,
        preemphasis: float,
        zero_mean: bool,
        power: bool,
        raw_energy: bool,
    ) -> None: ...
    def __call__(self, samples: Floats) -> Floats: ...

def add_slopes(frames: Floats, first: int, width: int, weights: Floats) -> None: ...
def weighted_sums(frames: Floats, weights: Doubles) -> Doubles: ...
def subtract_running_mean(frames: Floats, mean: Doubles, rate: float) -> None: ...
def with_floors(
    outputs: Floats, power: bool, echo: tuple[float, float, int, float], ratio: float, loud_share: float, fixed: float
) -> tuple[Floats, Floats]:
    """The filters' outputs and the energies, each with `ratio` of the power of the loudest frames added.

    `echo` is (share, decay, delay, floor): first each output loses that share of a fading average of the rows up to
    `delay` before, but keeps `floor` of itself. Where nothing would be added, the outputs are raised to `fixed`.
    """

def speech_weights(frames: Floats, column: int, sharpness: float) -> Doubles:
    """Near 0 for the frames whose level in this column is low among them, and near 2 for the loud ones."""
