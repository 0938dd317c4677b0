"""Recognised words as a draft: utterances short enough to correct, their words, and the doubtful ones."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from asrport.annotations.annotated import DOUBTS, WORDS, Layer, doubtful_words
from asrport.formats.annotation.labels import Label
from asrport.search.result import Word
from asrport.transcription.empty_segments import EmptySegment

LONGEST_UTTERANCE_SECONDS = 10.0

_LONGEST_PAUSE_SECONDS = 1.0
_MARGIN_SECONDS = 0.25


def draft_layers(decoded: Sequence[tuple[EmptySegment, Sequence[Sequence[Word]]]]) -> list[Layer]:
    """Return a layer for each tier or speaker, given each empty segment with the words of each of its pieces."""
    utterances: dict[tuple[str, str | None], list[Label]] = defaultdict(list)
    words: dict[tuple[str, str | None], list[Word]] = defaultdict(list)
    for empty, pieces in decoded:
        key, said = (empty.speaker, empty.tier), [word for piece in pieces for word in piece]
        if not said:
            continue
        words[key] += said
        if empty.segment:
            utterances[key].append(Label(_text(said), *empty.segment))
        else:
            utterances[key] += (one for span, run in zip(empty.pieces, pieces, strict=True) for one in _cut(run, *span))
    layers = []
    for key, said in words.items():
        below = {WORDS: [Label(word.text, word.start, word.end) for word in said], DOUBTS: doubtful_words(said)}
        layers.append(Layer(*key, utterances[key], below))
    return layers


def _text(words: Sequence[Word]) -> str:
    return " ".join(word.text for word in words)


def _cut(words: Sequence[Word], start: float, end: float) -> Iterator[Label]:
    """Yield the words between two times as utterances short enough to correct, divided at their longest pauses."""
    if not words:
        return
    first, last = words[0].start, words[-1].end
    start, end = max(start, first - _MARGIN_SECONDS), min(end, last + _MARGIN_SECONDS)
    pauses = [(before.end, after.start) for before, after in pairwise(words)]
    if not pauses or (
        end - start <= LONGEST_UTTERANCE_SECONDS and max(b - a for a, b in pauses) < _LONGEST_PAUSE_SECONDS
    ):
        yield Label(_text(words), start, end)
        return
    # Of two pauses that are about as long, the one nearer the middle leaves no stray word.
    merits = [
        (b - a + 0.05) * min(a - first, last - b, 2.0) + 10 * (b - a >= _LONGEST_PAUSE_SECONDS) for a, b in pauses
    ]
    place = max(range(len(pauses)), key=lambda n: (merits[n], -abs(n - len(pauses) / 2)))
    middle = sum(pauses[place]) / 2
    yield from _cut(words[: place + 1], start, middle)
    yield from _cut(words[place + 1 :], middle, end)
