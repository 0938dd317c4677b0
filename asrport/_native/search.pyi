"""The graph builder, Viterbi, forward-backward and beam search. `search.pyx` gives every array's shape."""

from typing import TypeAlias

from asrport.arrays import Doubles, Floats, Ints
from asrport.lm.ngram import NGram
from asrport.model.hmm.mixtures import Packed

_Spelled: TypeAlias = list[tuple[int, int]]  # (arc, pronunciation) for each word, and (-1, -1) for a pause
Path: TypeAlias = tuple[int, float, Ints, Floats, Ints, _Spelled]
Sentence: TypeAlias = tuple[float, bool, _Spelled]  # its score, and whether it reached a final node
WordLattice: TypeAlias = tuple[Ints, Ints, Ints, Ints, Floats, Floats]  # frames, source, target, arc, score, language

class Inventory:
    """A model's phones and decision trees."""

    def __init__(
        self,
        sizes: Ints,
        roots: Ints,
        transparent: Ints,
        transitions: Floats,
        nodes: Ints,
        positions: Ints,
        answers: Ints,
        silence: int,
        states: int,
    ) -> None: ...

class Pronunciations:
    """A lexicon in an inventory's phones."""

    def __init__(self, inventory: Inventory, variants: Ints, lengths: Ints, phones: Ints, weights: Floats) -> None: ...

class Graph:
    """A word network, expanded to HMMs in context. It starts at node 0."""

    def __init__(
        self,
        lexicon: Pronunciations,
        source: Ints,
        target: Ints,
        word: Ints,
        weight: Floats,
        final_weight: Floats,
        pausing: Ints,
        edge: tuple[float, float],
        pause: tuple[float, float],
    ) -> None: ...
    def attach(self, ngram: NGram, arc_words: Ints, weight: float) -> None:
        """Give the beam search an n-gram, and each arc's word in it."""
    def viterbi(self, packed: Packed | None, frames: Floats, beam: float, max_active: int, most: int) -> list[Path]:
        """Return (final node, score, states, emissions, transitions, words) of the best path to each final node."""
    def forward_backward(
        self, packed: Packed | None, frames: Floats, beam: float, max_active: int
    ) -> tuple[float, Ints, Ints, Floats, Doubles] | None:
        """Return the log-likelihood, state occupancies as (frame, state, weight) and transition counts, or None."""

class BeamSearch:
    """The beam search of one utterance, which takes its frames in pieces."""

    def __init__(
        self, graph: Graph, beam: float, word_beam: float, max_active: int, nbest: int, timed: bool
    ) -> None: ...
    def advance(self, packed: Packed | None, frames: Floats) -> None:
        """Search the next frames."""
    def partial(self) -> list[Sentence]:
        """Return a list of the best sentence so far, which is empty if no path is alive."""
    def finish(self, lattice_beam: float) -> tuple[list[Sentence], WordLattice | None]:
        """End the utterance. Return its N-best distinct sentences, and the word lattice of a `timed` search."""

class Transcripts:
    """A batch of utterances for forced alignment, each with the graph of its own words."""

    def __init__(
        self,
        lexicon: Pronunciations,
        words: Ints,
        starts: Ints,
        word_counts: Ints,
        frame_counts: Ints,
        exact: Ints,
        word_weight: float,
        edge: tuple[float, float],
        pause: tuple[float, float],
    ) -> None: ...
    def viterbi(self, packed: Packed | None, frames: Floats, beam: float, max_active: int) -> list[Path | None]:
        """Return the best path of each utterance, or None for it. Their frames come one after another."""
    def forward_backward(
        self, packed: Packed | None, frames: Floats, beam: float, max_active: int
    ) -> tuple[list[float | None], Ints, Ints, Floats, Doubles]:
        """Return each utterance's log-likelihood, and the occupancies and transition counts of those that have one."""
