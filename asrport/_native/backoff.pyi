"""Steps through the back-off automaton of an n-gram model."""

from asrport.arrays import Floats, Ints
from asrport.lm.ngram import NGram

def advance(model: NGram, states: Ints, words: Ints) -> tuple[Floats, Ints]:
    """Return the log probability of each word in its state, and the state after it."""

def compose(model: NGram, first_links: Ints, targets: Ints, words: Ints) -> tuple[Ints, Ints, Ints, Ints, Floats]:
    """Compose an acyclic graph with the n-gram. Return each new node's old one, and the new links."""
