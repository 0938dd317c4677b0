"""A chain of optional phrase blocks, such as greeting, request, name and farewell, learnt from examples."""

import math
from collections import Counter
from collections.abc import Sequence

from asrport.lm.compact import compact
from asrport.lm.network import WordArc, WordNetwork

Phrase = tuple[str, ...]


def block_chain(examples: Sequence[Sequence[Phrase]]) -> WordNetwork:
    """Return a word network of blocks in sequence, each accepting the phrases seen in it, or nothing.

    Each example has a phrase, perhaps empty, for every block. A phrase's probability is its relative frequency in its
    block, where the empty phrase gets one extra count.
    """
    blocks = [Counter([*phrases, ()]) for phrases in zip(*examples, strict=True)]
    arcs: list[WordArc] = []
    node_count = len(blocks) + 1
    for block, phrases in enumerate(blocks):
        # A prefix tree, so that a decoder learns of a phrase's probability word by word.
        passing = Counter(phrase[:length] for phrase in phrases.elements() for length in range(len(phrase) + 1))
        nodes: dict[Phrase, int] = {(): block}
        for prefix, count in passing.items():
            if prefix:
                nodes[prefix], node_count = node_count, node_count + 1
                weight = math.log(count / passing[prefix[:-1]])
                arcs.append(WordArc(nodes[prefix[:-1]], nodes[prefix], prefix[-1], weight))
            if prefix in phrases:
                arcs.append(WordArc(nodes[prefix], block + 1, None, math.log(phrases[prefix] / count)))
    return compact(WordNetwork(node_count, arcs, {len(blocks): 0.0}))
