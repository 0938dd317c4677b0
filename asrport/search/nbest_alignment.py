"""Aligning an N-best list over a prefix tree, so that each shared prefix is scored once."""

from collections.abc import Iterator, Sequence

from asrport.arrays import Floats
from asrport.lm.paths import prefix_tree
from asrport.search.alignment import Alignment
from asrport.search.graph import GraphBuilder

BEAM = 350.0
MAX_ACTIVE = 20_000
TREE_SENTENCES = 100
"""Neighbours in sorted order share nearly all that can be shared, and a tree of so many stays in the cache."""


def best_paths(
    builder: GraphBuilder, frames: Floats, sentences: Sequence[Sequence[str]], beam: float = BEAM
) -> Iterator[tuple[int, Alignment]]:
    """Yield each sentence's row and best path. One Viterbi pass over a prefix tree aligns many sentences.

    Those that the beam prunes wait for a later tree.
    """
    waiting = sorted(range(len(sentences)), key=lambda row: tuple(sentences[row]))
    while waiting:
        taken, waiting = waiting[:TREE_SENTENCES], waiting[TREE_SENTENCES:]
        tree, ends = prefix_tree(sentences[row] for row in taken)
        rows = dict(zip(ends, taken, strict=True))
        if paths := builder.build(tree).alignments(frames, len(ends), beam, MAX_ACTIVE):
            yield from [(rows.pop(path.end), path) for path in paths]
            waiting += rows.values()
