"""What a tier's annotations show about it, whatever its name: their kind of text, and their place in time."""

import re
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise

from asrport.formats.annotation.labels import Label, Tier

_NUMBERED = re.compile(r"(.*?)[\W_]*+\d[\d\W_]*+[a-z]?")
_SAME_TIME_SECONDS = 0.1
_MAX_ALIKE = 8  # of the annotations that start together, so many are compared
_MAX_WITHIN = 100  # and of those within one span

_Span = tuple[float, float]


def texts_of(tier: Tier) -> list[Label]:
    """Return the tier's labels that have text."""
    return [label for label in tier.intervals if label.text]


def spans_of(labels: Iterable[Label]) -> list[_Span]:
    """Return the labels' distinct starts and ends, in order."""
    return sorted({(label.start or 0.0, label.end or 0.0) for label in labels})


def _seconds(spans: Iterable[_Span]) -> float:
    """Return the spans' total length, which is never quite 0."""
    return max(sum(end - start for start, end in spans), 1e-3)


def letters_of(text: str) -> str:
    """Return the text's letters, case-folded."""
    return "".join(filter(str.isalpha, text.casefold()))


def letters_a_second(tier: Tier) -> float:
    """Return how many letters the tier has for each second that it annotates."""
    return sum(len(letters_of(label.text)) for label in tier.intervals) / _seconds(spans_of(texts_of(tier)))


def is_numeric(tier: Tier) -> bool:
    """Return whether a tier holds measurements, or references such as `story.001`."""
    texts = {label.text for label in texts_of(tier)}
    stems = set()
    for text in texts:
        if len(text) >= 80 or not (match := _NUMBERED.fullmatch(text)):
            return False
        stems.add(match[1])
    is_reference = all(re.search(r"[\W_]\d|\d{3}", text) and len(text.split()) <= 2 for text in texts)
    return len(stems) == 1 and (stems == {""} or is_reference)


class AnnotatedTime:
    """The time in which any of some tiers has an annotation."""

    def __init__(self, tiers: Iterable[Iterable[Label]]) -> None:
        changes = sorted(each for tier in tiers for start, end in spans_of(tier) for each in ((start, 1), (end, -1)))
        self._times = [time for time, _ in changes]
        self._is_busy = [count > 0 for count in accumulate(change for _, change in changes)]
        lengths = (later - time for time, later in pairwise(self._times))
        self._totals = [0.0, *accumulate(length * busy for length, busy in zip(lengths, self._is_busy, strict=False))]

    def share_of(self, labels: Iterable[Label]) -> float:
        """Return the share of the labels' time that lies within it."""
        spans = spans_of(labels)
        return self._seconds_in(spans) / _seconds(spans)

    def alternates_with(self, labels: Iterable[Label]) -> bool:
        """Return whether it and the labels take turns: they share at most half of the time of either."""
        spans = spans_of(labels)
        return 2 * self._seconds_in(spans) <= min(self._totals[-1], _seconds(spans))

    def _seconds_in(self, spans: Iterable[_Span]) -> float:
        return sum(self._seconds_before(end) - self._seconds_before(start) for start, end in spans)

    def _seconds_before(self, time: float) -> float:
        place = bisect_right(self._times, time) - 1
        return 0.0 if place < 0 else self._totals[place] + self._is_busy[place] * (time - self._times[place])


class SpanIndex:
    """The annotations of some tiers, indexed by time, to find the tiers whose times another one mirrors."""

    def __init__(self) -> None:
        self.tiers: list[Tier] = []
        self._spans = defaultdict[float, list[tuple[float, float, int]]](list)

    def add(self, tier: Tier) -> None:
        """Add a tier's annotations that have text."""
        for start, end in spans_of(texts_of(tier)):
            if len(alike := self._spans[start // _SAME_TIME_SECONDS]) < _MAX_ALIKE:
                alike.append((start, end, len(self.tiers)))
        self.tiers.append(tier)

    def mirrored(self, tier: Tier) -> Counter[int]:
        """Return, by place in `tiers`, how many of this tier's annotations have the times of one there."""
        counts = Counter[int]()
        for label in texts_of(tier):
            start, end = label.start or 0.0, label.end or 0.0
            near = (span for step in (-1, 0, 1) for span in self._spans.get(start // _SAME_TIME_SECONDS + step, ()))
            counts.update({n for a, b, n in near if max(abs(a - start), abs(b - end)) <= _SAME_TIME_SECONDS})
        return counts


def texts_during(tier: Tier, spans: Sequence[_Span]) -> list[str]:
    """Return for each span the text that the tier has for most of it, or "" if it has none there."""
    labels = sorted(texts_of(tier), key=lambda label: label.start or 0.0)
    starts, texts = [label.start or 0.0 for label in labels], []
    for start, end in spans:
        seconds = defaultdict[str, float](float, {"": 0.0})
        first = max(bisect_right(starts, start) - 1, 0)
        for label in labels[first : min(bisect_left(starts, end), first + _MAX_WITHIN)]:
            seconds[label.text] += max(min(end, label.end or 0.0) - max(start, label.start or 0.0), 0.0)
        texts.append(max(seconds, key=seconds.__getitem__))
    return texts
