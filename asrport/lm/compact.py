"""Make a word network small and fit to search. Each sentence keeps the score of its best path.

No step copies a word arc, which costs the decoder a chain of HMMs, where an epsilon (word-less) arc costs one addition.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from asrport.errors import InputError
from asrport.lm.network import WordArc, WordNetwork

MAX_WEIGHTED_CYCLE_NODES = 200
_MAX_ROUNDS = 8  # a round shares one more word of phrases that begin or end alike

_Arcs = dict[tuple[int, int, str | None], float]
_ENTRY, _EXIT = -1, -2


def compact(network: WordNetwork) -> WordNetwork:
    """Return an equivalent, smaller network with no cycle of epsilon arcs and no node that leads nowhere."""
    ends = [(_ENTRY, 0, None, 0.0), *((node, _EXIT, None, weight) for node, weight in network.finals.items())]
    arcs = _trimmed(_best_of([*ends, *network.arcs]))
    if not any(word for _, _, word in arcs):
        raise InputError("no words lead from the start of the network to its end", "check its links")
    arcs = _without_wordless_cycles(arcs, network.node_count)
    for _ in range(_MAX_ROUNDS):
        size = len(arcs)
        for _direction in ("forward", "backward"):
            arcs = _reversed(_bypassed(_merged(arcs)))
        if len(arcs) == size:
            break
    return _numbered(arcs)


def _best_of(arcs: Iterable[tuple[int, int, str | None, float]]) -> _Arcs:
    """Return the arcs with only the best weight kept among parallel arcs that have the same word."""
    best: _Arcs = {}
    for source, target, word, weight in arcs:
        if weight > best.get((source, target, word), -np.inf):
            best[source, target, word] = weight
    return best


def _reversed(arcs: _Arcs) -> _Arcs:
    return {(target, source, word): weight for (source, target, word), weight in arcs.items()}


def _reachable(arcs: Iterable[tuple[int, int, str | None]], start: int) -> dict[int, int]:
    """Return the nodes that can be reached, numbered breadth first."""
    successors = defaultdict(list)
    for source, target, _ in arcs:
        successors[source].append(target)
    queue, numbers = [start], {start: 0}
    for node in queue:
        for target in successors[node]:
            if target not in numbers:
                numbers[target] = len(numbers)
                queue.append(target)
    return numbers


def _trimmed(arcs: _Arcs) -> _Arcs:
    reached, useful = _reachable(arcs, _ENTRY), _reachable(_reversed(arcs), _EXIT)
    return {arc: weight for arc, weight in arcs.items() if arc[0] in reached and arc[1] in useful}


def _without_wordless_cycles(arcs: _Arcs, node_count: int) -> _Arcs:
    """Remove the cycles of epsilon arcs.

    A cycle that costs nothing becomes one node. Any other is entered at copies of its nodes, and left in one step.
    """
    component = _wordless_components(arcs, node_count)
    cycles: dict[int, _Arcs] = defaultdict(dict)
    others = []
    for (source, target, word), weight in arcs.items():
        if word is None and min(source, target) >= 0 and component[source] == component[target]:
            cycles[component[source]][source, target, None] = weight
        else:
            others.append((source, target, word, weight))
    entered: dict[int, int] = {}
    left: dict[int, int] = {}
    crossings = []
    for cycle in cycles.values():
        nodes = sorted({source for source, _, _ in cycle})
        if any(cycle.values()):
            entered |= {node: node + node_count for node in nodes}
            crossings += [
                (source + node_count, target, None, weight) for source, target, weight in _paths(cycle, nodes)
            ]
        else:
            entered |= dict.fromkeys(nodes, nodes[0])
            left |= dict.fromkeys(nodes, nodes[0])
    moved = [
        (left.get(source, source), entered.get(target, target), word, weight) for source, target, word, weight in others
    ]
    return _trimmed(_best_of([*moved, *crossings])) if cycles else arcs


def _wordless_components(arcs: _Arcs, node_count: int) -> list[int]:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    pairs = np.array([arc[:2] for arc in arcs if arc[2] is None and min(arc[:2]) >= 0], np.int32).reshape(-1, 2)
    graph = csr_array((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), shape=(node_count, node_count))
    return [int(component) for component in connected_components(graph, connection="strong")[1]]


def _paths(cycle: _Arcs, nodes: list[int]) -> list[tuple[int, int, float]]:
    """Return the best score between every two nodes of a cycle, by the Floyd-Warshall algorithm."""
    if len(nodes) > MAX_WEIGHTED_CYCLE_NODES:
        cause = f"more than {MAX_WEIGHTED_CYCLE_NODES} nodes form a cycle with scores and without words"
        raise InputError(cause, "put a word in the cycle")
    best = np.array([[cycle.get((source, target, None), -np.inf) for target in nodes] for source in nodes])
    for via in range(len(nodes)):
        best = np.maximum(best, best[:, via, None] + best[via])
        if best.diagonal().max() > 1e-6:
            raise InputError("a cycle without words has a probability above one", "check the signs of the l= scores")
    np.fill_diagonal(best, 0.0)
    return [(nodes[row], nodes[column], float(weight)) for (row, column), weight in np.ndenumerate(best)]


def _merged(arcs: _Arcs) -> _Arcs:
    """Merge the nodes that have the same outgoing arcs."""
    outgoing = defaultdict(list)
    for (source, target, word), weight in arcs.items():
        if source >= 0:
            outgoing[source].append((target, word, weight))
    firsts: dict[frozenset[tuple[int, str | None, float]], int] = {}
    twins = ((node, firsts.setdefault(frozenset(exits), node)) for node, exits in outgoing.items())
    return _redirected(arcs, {node: (first, 0.0) for node, first in twins if first != node})


def _bypassed(arcs: _Arcs) -> _Arcs:
    """Remove each node whose only outgoing arc is an epsilon arc, in favour of that arc's target."""
    out_degree = Counter(source for source, _, _ in arcs)
    jumps = {
        source: (target, weight)
        for (source, target, word), weight in arcs.items()
        if word is None and source >= 0 and out_degree[source] == 1
    }
    for first in jumps:
        chain = [first]
        while (following := jumps[chain[-1]][0]) in jumps:
            chain.append(following)
        total = 0.0
        for node in reversed(chain):
            total += jumps[node][1]
            jumps[node] = following, total
    return _redirected(arcs, jumps)


def _redirected(arcs: _Arcs, jumps: Mapping[int, tuple[int, float]]) -> _Arcs:
    """Drop the nodes that jump, and send their incoming arcs on, with the weight of the jump."""
    if not jumps:
        return arcs
    return _best_of(
        (source, destination, word, weight + extra)
        for (source, target, word), weight in arcs.items()
        if source not in jumps
        for destination, extra in [jumps.get(target, (target, 0.0))]
    )


def _numbered(arcs: _Arcs) -> WordNetwork:
    start = _ENTRY
    (_, target, word), *other_entrances = (arc for arc in arcs if arc[0] == _ENTRY)
    if not other_entrances and word is None and arcs[_ENTRY, target, None] == 0:
        start = target
    finals = {_EXIT: 0.0} | {arc[0]: weight for arc, weight in arcs.items() if arc[1:] == (_EXIT, None)}
    kept = [arc for arc in arcs if arc[1:] != (_EXIT, None)]
    numbers = _reachable(kept, start)
    numbered = [WordArc(numbers[arc[0]], numbers[arc[1]], arc[2], arcs[arc]) for arc in kept if arc[0] in numbers]
    return WordNetwork(
        len(numbers),
        sorted(numbered, key=lambda arc: arc.source),
        {numbers[node]: weight for node, weight in finals.items() if node in numbers},
    )
