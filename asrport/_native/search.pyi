from typing import TypeAlias

from asrport.arrays import Doubles, Floats, Ints
from asrport.lm.ngram import NGram
from asrport.model.hmm.mixtures import Packed

_Spelled: TypeAlias = list[tuple[int, int]]  # (arc, pronunciation) for each word, and (-1, -1) for a pause
Path: TypeAlias = tuple[int, float, Ints, Floats, Ints, _Spelled]

class Inventory:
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
    def __init__(self, inventory: Inventory, variants: Ints, lengths: Ints, phones: Ints, weights: Floats) -> None: ...

class Graph:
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
        """(final node, score, states, emissions, transitions, words) of the best path to each final node."""
    def forward_backward(
        self, packed: Packed | None, frames: Floats, beam: float, max_active: int
    ) -> tuple[float, Ints, Ints, Floats, Doubles] | None:
        """The log-likelihood, the states' shares as (frame, state, weight), and the transitions' counts."""
    def beam_search(
        self, packed: Packed | None, frames: Floats, beam: float, word_beam: float, max_active: int, most: int
    ) -> list[tuple[float, bool, _Spelled]]:
        """(score, whether it reached a final node, words) of the best distinct sentences."""

class Transcripts:
    def __init__(
        self,
        lexicon: Pronunciations,
        words: Ints,
        word_counts: Ints,
        frame_counts: Ints,
        word_weight: float,
        edge: tuple[float, float],
        pause: tuple[float, float],
    ) -> None: ...
    def viterbi(self, packed: Packed | None, frames: Floats, beam: float, max_active: int) -> list[Path | None]:
        """The best path of each utterance, whose frames come one after another."""
    def forward_backward(
        self, packed: Packed | None, frames: Floats, beam: float, max_active: int
    ) -> tuple[list[float | None], Ints, Ints, Floats, Doubles]:
        """Each utterance's log-likelihood; and the shares and transitions' counts of those that have one."""
