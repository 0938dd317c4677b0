"""Sentences as paths through word networks."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from asrport.arrays import Doubles
from asrport.lm.network import WordArc, WordNetwork

_Leaving = Mapping[tuple[int, str | None], Sequence[WordArc]]


def prefix_tree(sentences: Iterable[Sequence[str]]) -> tuple[WordNetwork, list[int]]:
    """Return a network in which sentences share the words that they start with, and the final node of each sentence."""
    children: dict[tuple[int, str], int] = {}
    ends = []
    for sentence in sentences:
        node = 0
        for word in sentence:
            node = children.setdefault((node, word), len(children) + 1)
        ends.append(node)
    arcs = [WordArc(source, target, word) for (source, word), target in children.items()]
    return WordNetwork(len(arcs) + 1, arcs, dict.fromkeys(ends, 0.0)), ends


def path_weights(network: WordNetwork, sentences: Sequence[Sequence[str]]) -> Doubles:
    """Return the log probability of each sentence's best path, or minus infinity if the network does not accept it."""
    leaving = _leaving(network.arcs)
    tree, ends = prefix_tree(sentences)
    reached = [_closure({0: 0.0}, leaving)]
    for prefix, _, word, _ in tree.arcs:
        reached.append(_closure(_step(reached[prefix], word, leaving), leaving))
    closed = ((weight + network.finals.get(node, -math.inf) for node, weight in reached[end].items()) for end in ends)
    return np.array([max(weights, default=-math.inf) for weights in closed])


def edge_words(network: WordNetwork) -> tuple[set[str], set[str]]:
    """Return the words that can start a sentence, and those that can end one."""
    starts = _closure({0: 0.0}, _leaving(network.arcs))
    backwards = (arc._replace(source=arc.target, target=arc.source) for arc in network.arcs)
    ends = _closure(network.finals, _leaving(backwards))
    return (
        {arc.word for arc in network.arcs if arc.word is not None and arc.source in starts},
        {arc.word for arc in network.arcs if arc.word is not None and arc.target in ends},
    )


def _leaving(arcs: Iterable[WordArc]) -> _Leaving:
    leaving = defaultdict(list)
    for arc in arcs:
        leaving[arc.source, arc.word].append(arc)
    return leaving


def _step(nodes: Mapping[int, float], word: str | None, leaving: _Leaving) -> dict[int, float]:
    reached: dict[int, float] = {}
    for node, weight in nodes.items():
        for arc in leaving.get((node, word), ()):
            reached[arc.target] = max(reached.get(arc.target, -math.inf), weight + arc.log_probability)
    return reached


def _closure(nodes: Mapping[int, float], leaving: _Leaving) -> dict[int, float]:
    """Return the epsilon closure of the nodes, each with its best weight."""
    reached = dict(nodes)
    while nodes:
        stepped = _step(nodes, None, leaving)
        nodes = {node: weight for node, weight in stepped.items() if weight > reached.get(node, -math.inf)}
        reached |= nodes
    return reached
