"""Labels and tiers of them: what MLFs, label files, TextGrids and ELAN files all hold."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from asrport.errors import InputError

NUMBER = re.compile(r"[-+]?(?:[0-9]{1,40}(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]{1,2})?")
"""A finite number. Python's `float` would also take the words `nan` and `infinity`."""

IGNORED = frozenset({"%ignore%", "%junk%"})
"""What SayMore writes in a segment that is not to be transcribed."""

MAX_TIERS = 5000
MAX_ANNOTATION_BYTES = 256 << 20
"""The size of an ELAN file, a TextGrid, a CHAT file or subtitles."""

_SILENCES = frozenset({"sil", "sp", "pau", "silb", "sile", "h#", "spn"})
_PHONE = re.compile(r"(?:\S+-)?[^\s\u3040-\ud7ff]{1,3}?[\dː:ʰʲʷ\u0300-\u036f]*(?:_[BIES])?(?:\+\S+)?(?:\[\d\])?")
_MAX_PHONES_PER_WORD = 12
_PHONE_SECONDS = 0.16


class Label(NamedTuple):
    """A text with optional times in seconds. `word` is HTK's auxiliary label: the word that starts with this phone."""

    text: str
    start: float | None = None
    end: float | None = None
    score: float | None = None
    word: str | None = None


class Tier(NamedTuple):
    """A named list of labels.

    Only ELAN gives the fields after `participant`. `kind` is the tier's type, and `ids` names each interval.
    """

    name: str
    intervals: list[Label]
    participant: str = ""
    parent: str | None = None
    kind: str = ""
    has_vocabulary: bool = False
    ids: tuple[str, ...] = ()


def check_tier_count(count: int, path: Path) -> None:
    """Refuse a file of more than `MAX_TIERS` tiers."""
    if count > MAX_TIERS:
        raise InputError(f"has {count:,} tiers, and at most {MAX_TIERS:,} are read", "export only those needed", path)


class LabelIndex:
    """Labels that do not overlap, looked up by time."""

    def __init__(self, labels: Iterable[Label]) -> None:
        self.labels = sorted((label for label in labels if label.text), key=middle_of)
        self._middles = [middle_of(label) for label in self.labels]

    def within(self, outer: Label) -> list[Label]:
        """Return the labels whose middles lie in another's span."""
        start, end = span_of(outer)
        return self.labels[bisect_left(self._middles, start) : bisect_left(self._middles, end)]

    def text_in(self, outer: Label) -> str:
        """Return the joined text of the labels `within` another."""
        return " ".join(label.text for label in self.within(outer))

    def overlaps(self, label: Label) -> bool:
        """Return whether any label shares more than a millisecond with this one."""
        place, (start, end) = bisect_right(self._middles, middle_of(label)), span_of(label)
        near = map(span_of, self.labels[max(place - 1, 0) : place + 1])
        return any(min(end, last) - max(start, first) > 0.001 for first, last in near)


def span_of(label: Label) -> tuple[float, float]:
    """Return a label's start and end in seconds, with 0 for a missing time."""
    return label.start or 0.0, label.end or 0.0


def middle_of(label: Label) -> float:
    """Return the time halfway through a label."""
    return sum(span_of(label)) / 2


def whole_labels(tier: Tier) -> list[Label]:
    """Return a tier's labels, joining ELAN's annotations that subdivide one span without times of their own."""
    labels: list[Label] = []
    for label in tier.intervals:
        if labels and span_of(label)[1] <= span_of(labels[-1])[1]:
            labels[-1] = labels[-1]._replace(text=f"{labels[-1].text} {label.text}".strip())
        else:
            labels.append(label)
    return labels


def words_of(labels: Sequence[Label]) -> list[str]:
    """Return the texts of the `word_labels`."""
    return [label.text for label in word_labels(labels)]


def word_labels(labels: Sequence[Label]) -> list[Label]:
    """Return the word-level labels.

    These are the auxiliary labels if the main ones are phones. Otherwise an auxiliary label is a label's second word.
    """
    if has_two_levels(labels):
        return [Label(word, start, end) for _, start, end, _, word in labels if word]
    return [Label(f"{item.text} {item.word}", item.start, item.end) if item.word else item for item in labels]


def has_two_levels(labels: Sequence[Label]) -> bool:
    """Return whether the labels are phones, with their words as auxiliary labels.

    HTK writes a score between a phone and its word. Without scores, the labels must look and last like phones.
    """
    worded = [label for label in labels if label.word]
    if not worded or any(label.score is not None for label in worded):
        return bool(worded)
    spoken = [label for label in labels if label.text.lower() not in _SILENCES]
    if spoken and not (spoken[0].word and all(_PHONE.fullmatch(label.text) for label in spoken)):
        return False
    lengths = [label.end - label.start for label in spoken if label.start is not None and label.end is not None]
    return len(spoken) <= _MAX_PHONES_PER_WORD * len(worded) and sum(lengths) <= _PHONE_SECONDS * len(lengths)
