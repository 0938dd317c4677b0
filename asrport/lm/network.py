"""The word network: what a transcript, a word list, a grammar and an n-gram's word loop all become."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple


class WordArc(NamedTuple):
    source: int
    target: int
    word: str | None
    log_probability: float = 0.0


@dataclass(frozen=True)
class WordNetwork:
    """An acceptor that starts at node 0, with natural logarithms. Arcs without a word must not form a cycle.

    If it `spells`, its arcs carry letters and word boundaries. No pause may stand at the nodes `inside_words`.
    """

    node_count: int
    arcs: Sequence[WordArc]
    finals: Mapping[int, float]
    spells: bool = False
    inside_words: frozenset[int] = frozenset()


def word_sequence(words: Sequence[str]) -> WordNetwork:
    arcs = [WordArc(position, position + 1, word) for position, word in enumerate(words)]
    return WordNetwork(len(words) + 1, arcs, {len(words): 0.0})


def word_choice(words: Sequence[str]) -> WordNetwork:
    return WordNetwork(2, [WordArc(0, 1, word) for word in words], {1: 0.0})


def word_loop(words: Sequence[str]) -> WordNetwork:
    return WordNetwork(1, [WordArc(0, 0, word) for word in words], {0: 0.0})
