"""The perplexity and OOV count of a text under an n-gram model or a word network."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from graphlib import TopologicalSorter
from heapq import heapify, heappop, heappush
from pathlib import Path

import numpy as np

from asrport.formats.arpa import END, is_arpa, parse_arpa
from asrport.formats.text import decode, read_bytes
from asrport.lm.grammar import parse_grammar
from asrport.lm.network import WordNetwork
from asrport.lm.ngram import NGram, from_arpa

_LARGEST_EXPONENT = 700.0


@dataclass(frozen=True)
class Perplexity:
    """The totals from scoring a text.

    `scored` counts the words and sentence ends behind `log_probability`, which is a natural logarithm.
    """

    sentences: int
    words: int
    unknown_words: int
    unaccepted_sentences: int
    scored: int
    log_probability: float

    @property
    def perplexity(self) -> float | None:
        """The perplexity per scored token, or None if nothing was scored."""
        return math.exp(min(-self.log_probability / self.scored, _LARGEST_EXPONENT)) if self.scored else None


def read_language_model(path: Path) -> NGram | WordNetwork:
    """Read an ARPA model, an EBNF grammar or an SLF network, told apart by content."""
    data = read_bytes(path)
    return from_arpa(parse_arpa(data, path)) if is_arpa(data, path) else parse_grammar(decode(data, path), path)


def vocabulary_of(model: NGram | WordNetwork) -> Sequence[str]:
    """Return the words that the model or network can output."""
    if isinstance(model, NGram):
        return model.vocabulary
    return list(dict.fromkeys(arc.word for arc in model.arcs if arc.word is not None))


def measure_perplexity(model: NGram | WordNetwork, sentences: Sequence[Sequence[str]]) -> Perplexity:
    """Score the sentences. An n-gram model skips OOV words, and a network skips sentences that it does not accept."""
    vocabulary = {*vocabulary_of(model), END}
    known = np.array([word in vocabulary for sentence in sentences for word in (*sentence, END)], bool)
    if isinstance(model, NGram):
        scores = model.word_log_probabilities(sentences)[known]
        unaccepted, scored, total = 0, len(scores), float(scores.sum())
    else:
        walk = NetworkScorer(model).log_probability
        accepted = [(len(words) + 1, score) for words in sentences if (score := walk(words)) > -math.inf]
        unaccepted = len(sentences) - len(accepted)
        scored, total = sum(length for length, _ in accepted), math.fsum(score for _, score in accepted)
    return Perplexity(len(sentences), len(known) - len(sentences), int((~known).sum()), unaccepted, scored, total)


class NetworkScorer:
    """A scorer of sentences by their best path or, in an unweighted network, with all next words equally likely."""

    def __init__(self, network: WordNetwork) -> None:
        self.weighted = any(network.finals.values()) or any(arc.log_probability for arc in network.arcs)
        self.word_arcs: dict[int, dict[str, list[tuple[int, float]]]] = defaultdict(lambda: defaultdict(list))
        self.jumps: dict[int, list[tuple[int, float]]] = defaultdict(list)
        for source, target, word, weight in network.arcs:
            (self.jumps[source] if word is None else self.word_arcs[source][word]).append((target, weight))
        for node, weight in network.finals.items():
            self.word_arcs[node][END].append((network.node_count, weight))
        last_first = TopologicalSorter({node: [target for target, _ in jumps] for node, jumps in self.jumps.items()})
        self.rank = {node: -position for position, node in enumerate(last_first.static_order())}
        self.choices: dict[frozenset[int], int] = {}

    def log_probability(self, words: Sequence[str]) -> float:
        """Return the log probability of a sentence and its end, or minus infinity if it is not accepted."""
        scores = {0: 0.0}
        for word in (*words, END):
            self._follow_jumps(scores)
            cost = 0.0 if self.weighted else math.log(self._count_choices(frozenset(scores)))
            following: dict[int, float] = {}
            for node, score in scores.items():
                for target, weight in self.word_arcs[node].get(word, ()):
                    following[target] = max(following.get(target, -math.inf), score + weight - cost)
            if not following:
                return -math.inf
            scores = following
        return max(scores.values())

    def _follow_jumps(self, scores: dict[int, float]) -> None:
        queue = [(self.rank[node], node) for node in scores if node in self.rank]
        heapify(queue)
        while queue:
            _, node = heappop(queue)
            for target, weight in self.jumps[node]:
                if target not in scores:
                    heappush(queue, (self.rank[target], target))
                scores[target] = max(scores.get(target, -math.inf), scores[node] + weight)

    def _count_choices(self, nodes: frozenset[int]) -> int:
        if nodes not in self.choices:
            self.choices[nodes] = len({word for node in nodes for word in self.word_arcs[node]})
        return self.choices[nodes]
