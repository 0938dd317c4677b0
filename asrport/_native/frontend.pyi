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
def subtract_echoes(powers: Floats, share: float, decay: float, delay: int, floor: float) -> None: ...
