"""Anchors: points at which a long recording and its transcript surely agree.

The recording is decoded with an n-gram biased to its transcript, and runs of correctly recognised words tie the two
together. Nothing depends on what came before, so an untranscribed stretch cannot derail the rest.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from asrport.corpus.features import Features
from asrport.dataset.examples import Example
from asrport.dataset.transcript import UNKNOWN
from asrport.decoding.long_utterances import cut_at_pauses
from asrport.lm.kneser_ney import estimate
from asrport.lm.network import word_loop, word_sequence
from asrport.search.graph import Graph, GraphBuilder, Pruning
from asrport.workers.threads import Workers

RUN_WORDS = 4
"""How many words in a row must be recognised to make an anchor, which lies in their middle."""

_PRUNING = Pruning(9.0, 6.0, 500)
_ORDER = 3
_SENTENCE_WORDS = 50
_REPEATS = 10  # smoothing would otherwise take most of the probability from what the text has only once


class Anchor(NamedTuple):
    """A word's index in the transcript, and the frame where it starts or the middle of the pause before it."""

    word: int
    frame: int


def find_anchors(builder: GraphBuilder, example: Example, workers: Workers) -> list[Anchor]:
    """Return the anchors of a long example, in order.

    The builder must have an entry for `UNKNOWN`, which absorbs OOV words and untranscribed speech.
    """
    words = example.words
    # Entries go by number, so that none is taken for the n-gram's own <s> or <unk>.
    names = {word: str(number) for number, word in enumerate(dict.fromkeys([UNKNOWN, *words]))}
    text = [names[word] for word in words]
    sentences = [text[max(at - _ORDER + 1, 0) : at + _SENTENCE_WORDS] for at in range(0, len(text), _SENTENCE_WORDS)]
    numbered = GraphBuilder(builder.model, {name: builder.entries[word] for word, name in names.items()})
    graph = numbered.build(word_loop(list(names.values())), estimate(sentences * _REPEATS, _ORDER, names.values()))

    pieces = cut_at_pauses(builder.model, example.features)
    hypothesis, starts, offset = [], [], 0
    for piece, decoded in zip(pieces, workers.map(_decode, graph, pieces, "finding the words"), strict=True):
        hypothesis += [word for word, _ in decoded]
        starts += [offset + frame for _, frame in decoded]
        offset += piece.frame_count
    runs = common_runs(text, hypothesis, names[UNKNOWN])
    return [Anchor(written + RUN_WORDS // 2, starts[spoken + RUN_WORDS // 2]) for written, spoken in runs]


def _decode(graph: Graph, piece: Features) -> list[tuple[str, int]]:
    """Return the recognised words, each with the middle frame of the pause before it, or else its first frame."""
    model = graph.builder.model
    frames = model.project(model.front_end.centre(piece.frames()))  # one mean would not suit speech and music alike
    words = next((best.words for best in graph.decode(frames, _PRUNING)), ())
    alignment = graph.builder.build(word_sequence(words)).align(frames) if words else None
    if alignment is None:
        return []
    starts, end = [], 0
    for word in alignment.words:
        if word.arc >= 0:
            starts.append((words[word.arc], (end + int(alignment.boundaries[word.first_phone])) // 2))
            end = int(alignment.boundaries[word.last_phone])
    return starts


def common_runs(text: Sequence[str], hypothesis: Sequence[str], wildcard: str) -> list[tuple[int, int]]:
    """Return the longest chain of runs of `RUN_WORDS` words that both sequences have in the same order.

    Each run is given by its start in `text` and in `hypothesis`. The chain is a longest increasing subsequence. A run
    with more than one wildcard says too little to count.
    """
    places: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for at in reversed(range(len(text) - RUN_WORDS + 1)):
        if (run := tuple(text[at : at + RUN_WORDS])).count(wildcard) <= 1:
            places[run].append(at)
    links: list[tuple[int, int, int]] = []  # the two starts, and the link before
    lowest_ends: list[int] = []
    last_links: list[int] = []
    for spoken in range(len(hypothesis) - RUN_WORDS + 1):
        for written in places.get(tuple(hypothesis[spoken : spoken + RUN_WORDS]), ()):
            length = bisect_left(lowest_ends, written)
            if lowest_ends[length : length + 1] != [written]:
                links.append((written, spoken, last_links[length - 1] if length else -1))
                lowest_ends[length : length + 1], last_links[length : length + 1] = [written], [len(links) - 1]
    chain, link = [], last_links[-1] if last_links else -1
    while link >= 0:
        written, spoken, link = links[link]
        chain.append((written, spoken))
    return chain[::-1]
