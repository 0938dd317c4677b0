"""Steps through the back-off automaton of an n-gram model."""

from asrport.arrays import Floats, Ints
from asrport.lm.ngram import NGram

def advance(model: NGram, states: Ints, words: Ints) -> tuple[Floats, Ints]:
    """Return the log probability of each word in its state, and the state after it."""
