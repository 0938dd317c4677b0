"""The word network: what a transcript, a word list, a grammar and an n-gram's word loop all become."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple


class WordArc(NamedTuple):
    """An arc with a word, or an epsilon arc if `word` is None."""

    source: int
    target: int
    word: str | None
    log_probability: float = 0.0


@dataclass(frozen=True)
class WordNetwork:
    """A weighted acceptor that starts at node 0, with natural logarithms. Epsilon arcs must not form a cycle.

    `finals` has the weight of each final node. If `spells` is set, the arcs carry letters and word boundaries. No pause
    may stand at the nodes `inside_words`.
    """

    node_count: int
    arcs: Sequence[WordArc]
    finals: Mapping[int, float]
    spells: bool = False
    inside_words: frozenset[int] = frozenset()


def word_sequence(words: Sequence[str]) -> WordNetwork:
    """Return a network that accepts exactly this sequence of words."""
    arcs = [WordArc(position, position + 1, word) for position, word in enumerate(words)]
    return WordNetwork(len(words) + 1, arcs, {len(words): 0.0})


def word_choice(words: Sequence[str]) -> WordNetwork:
    """Return a network that accepts any one of the words."""
    return WordNetwork(2, [WordArc(0, 1, word) for word in words], {1: 0.0})


def word_loop(words: Sequence[str]) -> WordNetwork:
    """Return a network that accepts any sequence of the words, including the empty one."""
    return WordNetwork(1, [WordArc(0, 0, word) for word in words], {0: 0.0})
