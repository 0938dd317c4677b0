"""The front end's hot loops: the filterbank, noise floors, deltas and CMN."""

from asrport.arrays import Doubles, Floats

class Filterbank:
    """Framing, FFT and filters. `weights` has a row for each filter and a column for each bin of a real FFT."""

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
    def __call__(self, samples: Floats) -> Floats:
        """Return a row for each whole frame: the filters' outputs, then the energy."""

def add_slopes(frames: Floats, first: int, width: int, weights: Floats) -> None:
    """Write the deltas of the `width` columns from `first` into the next `width` columns.

    A delta is the sum over lags from 1 of `weights[lag - 1]` times (later - earlier). The edge frames repeat.
    """

def weighted_sums(frames: Floats, weights: Doubles) -> Doubles:
    """Return the weighted sum of the frames, followed by the sum of the weights."""

def subtract_running_mean(frames: Floats, mean: Doubles, rate: float) -> None:
    """Apply online CMN in place: move `mean` towards each frame in turn by `rate` of the gap, and subtract it."""

def with_floors(
    outputs: Floats, power: bool, echo: tuple[float, float, int, float], ratio: float, loud_share: float, fixed: float
) -> tuple[Floats, Floats]:
    """Return the filters' outputs and the energies, each with `ratio` of the power of the loudest frames added.

    `echo` is (share, decay, delay, floor): first each output loses that share of a fading average of the rows up to
    `delay` before, but keeps `floor` of itself. Where nothing would be added, the outputs are raised to `fixed`.
    """

def speech_weights(frames: Floats, column: int, sharpness: float) -> Doubles:
    """Return a weight for each frame: near 0 if its level in `column` is low among them, and near 2 if high."""
