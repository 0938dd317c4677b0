"""Cutting text at its pauses: into utterances short enough to correct, and into subtitles that fit a screen."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from difflib import SequenceMatcher
from itertools import pairwise

import numpy as np

from asrport.formats.annotation.labels import Label, span_of

LONGEST_UTTERANCE_SECONDS = 10.0
LINE_CHARACTERS, CUE_SECONDS = 42, 7.0

_LONGEST_PAUSE_SECONDS = 1.0
_MARGIN_SECONDS = 0.25
_STOP_SECONDS = 0.3  # the pause that punctuation is worth
_STOPS = tuple(".,;!?…。，、！？،؟।")
_UNSPACED = re.compile("[\u3040-\u30ff\u3400-\u9fff]")

_Span = tuple[float, float]


def cut_into_cues(
    words: Sequence[Label], start: float, end: float, fits: Callable[[slice, float], bool] | None = None
) -> Iterator[tuple[slice, float, float]]:
    """Yield runs of the timed words, each with its start and end, divided at the longest pauses until they fit.

    `fits` is given a run and its seconds. By default a run is an utterance of at most ten seconds.
    """
    pending = [(0, len(words), start, end)] * bool(words)
    while pending:
        low, high, start, end = pending.pop()
        spans = [span_of(word) for word in words[low:high]]
        first, last = spans[0][0], spans[-1][1]
        start, end = max(start, first - _MARGIN_SECONDS), min(end, last + _MARGIN_SECONDS)
        pauses = [(before[1], after[0]) for before, after in pairwise(spans)]
        is_short = fits(slice(low, high), end - start) if fits else end - start <= LONGEST_UTTERANCE_SECONDS
        if not pauses or (is_short and max(b - a for a, b in pauses) < _LONGEST_PAUSE_SECONDS):
            yield slice(low, high), start, end
            continue
        # Of two pauses that are about as long, the one nearer the middle leaves no stray word.
        merits = [
            (b - a + 0.05 + _STOP_SECONDS * word.text.endswith(_STOPS)) * min(a - first, last - b, 2.0)
            + 10 * (b - a >= _LONGEST_PAUSE_SECONDS)
            for word, (a, b) in zip(words[low:high], pauses, strict=False)
        ]
        place = max(range(len(pauses)), key=lambda n: (merits[n], -abs(n - len(pauses) / 2)))
        middle = sum(pauses[place]) / 2
        pending += [(low + place + 1, high, middle, end), (low, low + place + 1, start, middle)]


def fitted_cues(utterance: Label, words: Sequence[Label] = ()) -> list[Label]:
    """Return an utterance as cues of two lines that last seven seconds at most. One that fits stays as it is.

    `words` are any of its words whose times are known. The others share the time between them.
    """
    text, (start, end) = " ".join(utterance.text.split()), span_of(utterance)
    if not text or _fits(text, end - start):
        return [utterance]
    places = _units(text)
    units = [
        Label(text[a:b], *span) for (a, b), span in zip(places, _times(text, places, words, start, end), strict=True)
    ]

    def part(run: slice) -> str:
        return text[places[run.start][0] : places[run.stop - 1][1]]

    runs = cut_into_cues(units, start, end, lambda run, seconds: _fits(part(run), seconds))
    return [Label(part(run), first, min(last, first + CUE_SECONDS)) for run, first, last in runs]


def on_lines(text: str) -> str:
    """Return a text on one line if it fits there, and else on two of about the same length."""
    if len(text) <= LINE_CHARACTERS:
        return text
    halves = ((text[:end], text[start:]) for (_, end), (start, _) in pairwise(_units(text)))
    return "\n".join(min(halves, key=lambda pair: max(map(len, pair)), default=(text,)))


def _fits(text: str, seconds: float) -> bool:
    is_short = round(seconds, 3) <= CUE_SECONDS and len(text) <= 2 * LINE_CHARACTERS + 1
    return is_short and all(len(line) <= LINE_CHARACTERS for line in on_lines(text).split("\n"))


def _units(text: str) -> list[tuple[int, int]]:
    """Return the places of what may not be divided: words, or letters with their marks where a script has no spaces."""
    places: list[tuple[int, int]] = []
    for word in re.finditer(r"\S+", text):
        inside = (
            range(word.start() + 1, word.end()) if len(word[0]) > LINE_CHARACTERS or _UNSPACED.search(word[0]) else ()
        )
        places += pairwise([word.start(), *(n for n in inside if unicodedata.category(text[n])[0] == "L"), word.end()])
    return places


def _times(
    text: str, places: Sequence[tuple[int, int]], words: Sequence[Label], start: float, end: float
) -> list[_Span]:
    """Return each unit's span: that of the same unit in `words`, or else one in proportion to its letters."""
    known = [
        (word.text[a:b], first + (last - first) * a / len(word.text), first + (last - first) * b / len(word.text))
        for word in words
        for first, last in [span_of(word)]
        for a, b in _units(word.text)
    ]
    keys = [
        [re.sub(r"\W", "", one.casefold()) for one in each]
        for each in ([text[a:b] for a, b in places], [k[0] for k in known])
    ]
    knots = {-0.1: start}
    for here, there, count in SequenceMatcher(None, keys[0], keys[1], autojunk=False).get_matching_blocks():
        for (a, b), (_, first, last) in zip(places[here : here + count], known[there : there + count], strict=True):
            knots |= {a: first, b - 0.1: last}
    times = np.clip(np.maximum.accumulate([*knots.values(), end]), start, end)
    return [(a, b) for a, b in np.interp(np.array(places) - [0, 0.1], [*knots, len(text)], times).tolist()]
