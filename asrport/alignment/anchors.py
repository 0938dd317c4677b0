"""Places where a long recording and its transcript surely agree.

The recording is recognised with an n-gram of its own transcript, and runs of words that come out right tie the two
together. Nothing depends on what came before, so a stretch that is not transcribed cannot derail the rest.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from asrport.corpus.features import Features
from asrport.dataset.examples import UNKNOWN, Example
from asrport.decoding.long_utterances import cut_at_pauses
from asrport.lm.kneser_ney import estimate
from asrport.lm.network import word_loop, word_sequence
from asrport.search.graph import Graph, GraphBuilder, Pruning
from asrport.workers.threads import Workers

RUN = 4
"""So many words in a row must be recognised. The anchor lies in their middle."""

_PRUNING = Pruning(9.0, 6.0, 500)
_ORDER = 3
_SENTENCE_WORDS = 50
_REPEATS = 10  # smoothing would otherwise take most of the probability from what the text has only once


class Anchor(NamedTuple):
    """This word of the transcript starts at this frame, or after a pause that is half over by then."""

    word: int
    frame: int


def find_anchors(builder: GraphBuilder, example: Example, workers: Workers) -> list[Anchor]:
    """Anchors in order. The builder must have an entry for unknown words, which also takes untranscribed speech."""
    words = example.words
    # Entries go by number, so that none is taken for the n-gram's own <s> or <unk>.
    names = {word: str(number) for number, word in enumerate(dict.fromkeys([UNKNOWN, *words]))}
    text = [names[word] for word in words]
    sentences = [text[max(at - _ORDER + 1, 0) : at + _SENTENCE_WORDS] for at in range(0, len(text), _SENTENCE_WORDS)]
    numbered = GraphBuilder(builder.model, {name: builder.entries[word] for word, name in names.items()})
    graph = numbered.build(word_loop(list(names.values())), estimate(sentences * _REPEATS, _ORDER, names.values()))

    pieces = cut_at_pauses(builder.model, example.features)
    heard, starts, offset = [], [], 0
    for piece, found in zip(pieces, workers.map(_listen, graph, pieces, "finding the words"), strict=True):
        heard += [word for word, _ in found]
        starts += [offset + frame for _, frame in found]
        offset += piece.frame_count
    runs = common_runs(text, heard, names[UNKNOWN])
    return [Anchor(written + RUN // 2, starts[spoken + RUN // 2]) for written, spoken in runs]


def _listen(graph: Graph, piece: Features) -> list[tuple[str, int]]:
    """The words heard, each with the middle of the pause before it, or else its own first frame."""
    model = graph.builder.model
    frames = model.project(model.front_end.centre(piece.frames()))  # one mean would not suit speech and music alike
    words = next((best.words for best in graph.decode(frames, _PRUNING)), ())
    alignment = graph.builder.build(word_sequence(words)).align(frames) if words else None
    if alignment is None:
        return []
    found, end = [], 0
    for word in alignment.words:
        if word.arc >= 0:
            found.append((words[word.arc], (end + int(alignment.boundaries[word.first_phone])) // 2))
            end = int(alignment.boundaries[word.last_phone])
    return found


def common_runs(text: Sequence[str], heard: Sequence[str], wildcard: str) -> list[tuple[int, int]]:
    """Where runs of `RUN` words start in both: the most that are in the same order in each.

    This is a longest increasing subsequence. A run with more than one wildcard says too little to count.
    """
    places: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for at in reversed(range(len(text) - RUN + 1)):
        if (run := tuple(text[at : at + RUN])).count(wildcard) <= 1:
            places[run].append(at)
    links: list[tuple[int, int, int]] = []  # the two starts, and the link before
    lowest_ends: list[int] = []
    last_links: list[int] = []
    for spoken in range(len(heard) - RUN + 1):
        for written in places.get(tuple(heard[spoken : spoken + RUN]), ()):
            length = bisect_left(lowest_ends, written)
            if lowest_ends[length : length + 1] != [written]:
                links.append((written, spoken, last_links[length - 1] if length else -1))
                lowest_ends[length : length + 1], last_links[length : length + 1] = [written], [len(links) - 1]
    chain, link = [], last_links[-1] if last_links else -1
    while link >= 0:
        written, spoken, link = links[link]
        chain.append((written, spoken))
    return chain[::-1]
