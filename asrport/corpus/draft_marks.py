"""Telling drafted text from checked text, in ELAN files and TextGrids.

A draft has a tier `unchecked`, with a mark for each utterance that holds a checksum of its text. An utterance is
unchecked while that mark lies at its time. So editing the text checks it, and so does deleting the mark or the tier.
"""

import re
import unicodedata
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

from asrport.formats.annotation.labels import Label, Tier, middle_of, span_of, whole_labels

UTTERANCES, WORDS, PHONES, DOUBTS, UNCHECKED = "utterances", "words", "phones", "doubts", "unchecked"
MARK = re.compile(rf"{UNCHECKED} ([0-9a-f]{{8}})-([0-9a-f]{{4}})")


def mark_for(text: str, words: str) -> str:
    """Return the mark for a drafted text and for the words beneath it, such as `unchecked 3fa9c2d1-77b0`."""
    return f"{UNCHECKED} {_checksum(text)}-{_checksum(words)[:4]}"


def are_drafted_words(mark: Label, words: str) -> bool:
    """Return whether the words beneath an utterance are still those that were written with its mark, or are gone."""
    return not words or mark.text.endswith(_checksum(words)[:4])


def _checksum(text: str) -> str:
    return f"{zlib.crc32(unicodedata.normalize('NFC', ' '.join(text.split())).encode(errors='replace')):08x}"


def is_mark_tier(tier: Tier) -> bool:
    """Return whether a tier holds marks, by its name or, if it was renamed, by its first text."""
    first = next((label.text for label in tier.intervals if label.text), "")
    return tier.name.rpartition(" - ")[2] == UNCHECKED or MARK.fullmatch(first) is not None


class Marks:
    """The marks of one tier of utterances."""

    def __init__(self, labels: Iterable[Label] = ()) -> None:
        self._by_text = defaultdict[str, list[Label]](list)
        for label in labels:
            if match := MARK.fullmatch(label.text):
                self._by_text[match[1]].append(label)

    def find(self, label: Label) -> Label | None:
        """Return the mark that shows an utterance to be unchecked, if there is one. Its boundaries may have moved."""
        (start, end), middle = span_of(label), middle_of(label)
        same = self._by_text.get(_checksum(label.text), ()) if self._by_text and label.text else ()
        near = (mark for mark in same if start < middle_of(mark) < end or span_of(mark)[0] < middle < span_of(mark)[1])
        return next(near, None)


def marks_by_tier(spoken: Sequence[Tier], tiers: Sequence[Tier]) -> dict[str, Marks]:
    """Return the marks of each tier that has any, by its name."""
    labels = defaultdict[str, list[Label]](list)
    for tier in filter(is_mark_tier, tiers):
        labels[owner_of(tier, spoken, tiers)] += tier.intervals
    return {name: Marks(each) for name, each in labels.items()}


def owner_of(below: Tier, spoken: Sequence[Tier], tiers: Sequence[Tier]) -> str:
    """Return the name of the tier of utterances that a tier of words, doubts or marks describes, or "" if none does.

    A TextGrid has no parents and tiers may be renamed, so each kind of evidence settles what the last left open.
    """
    prefix, marks, parents = below.name.rpartition(" - ")[0], Marks(below.intervals), {t.name: t.parent for t in tiers}
    middles = [middle_of(label) for label in below.intervals if label.text][:50]

    def descends(name: str | None) -> bool:
        return name is not None and (name == below.parent or descends(parents.get(name)))

    merits: list[Callable[[Tier], float]] = [
        lambda tier: descends(tier.name),
        lambda tier: prefix in (tier.participant or None, tier.name.removesuffix(UTTERANCES).removesuffix(" - ")),
        lambda tier: sum(marks.find(label) is not None for label in whole_labels(tier)),
        lambda tier: tier in spoken,
        lambda tier: sum(
            a < time < b for one in tier.intervals if one.text for a, b in [span_of(one)] for time in middles
        ),
    ]
    likely = [t for t in tiers if t in spoken or t.name.rpartition(" - ")[2] not in (WORDS, PHONES, DOUBTS, UNCHECKED)]
    for merit in merits:
        if len(likely) > 1:
            best = max(scores := list(map(merit, likely)))
            likely = [tier for tier, score in zip(likely, scores, strict=True) if score == best]
    return likely[0].name if likely else ""
