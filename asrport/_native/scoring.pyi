from asrport.arrays import Floats, Ints
from asrport.model.hmm.mixtures import Packed

def instruction_set() -> str: ...
def state_scores(packed: Packed, frames: Floats) -> Floats:
    """Log-likelihoods, a row for each frame and a column for each state."""

def density_shares(
    packed: Packed, frames: Floats, frame: Ints, state: Ints, weight: Floats, best_only: bool
) -> tuple[Ints, Ints, Floats, Floats]:
    """Shares of densities as (frame, density, weight), and the log-likelihood of each given share's state."""
