"""GMM log-likelihoods, and the posteriors of their densities."""

from asrport.arrays import Floats, Ints
from asrport.model.hmm.mixtures import Packed

def instruction_set() -> str:
    """Return the SIMD path in use: "portable", "avx2" or "avx512"."""

def state_scores(packed: Packed, frames: Floats) -> Floats:
    """Return the log-likelihood of each frame in each state, with shape (frames, states)."""

def density_shares(
    packed: Packed, frames: Floats, frame: Ints, state: Ints, weight: Floats, best_only: bool
) -> tuple[Ints, Ints, Floats, Floats]:
    """Return density occupancies as (frame, density, weight), and the log-likelihood of each given (frame, state)."""
