"""A recording's new annotations joined to the user's own, as an ELAN file or a TextGrid."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import NamedTuple

from asrport.annotations.originals import Original
from asrport.corpus.draft_marks import PHONES, UNCHECKED, UTTERANCES
from asrport.corpus.transcript_files import TRANSCRIPT_SUFFIXES
from asrport.errors import InputError, log
from asrport.evaluation.boundaries import tiers_called
from asrport.formats.annotation.elan_link_writer import link_media
from asrport.formats.annotation.elan_writer import ElanWriter, new_elan
from asrport.formats.annotation.labels import Label, Tier, whole_labels
from asrport.formats.annotation.textgrid import StoredTier
from asrport.formats.annotation.textgrid_writer import filled_tier, format_textgrid, stored_tier
from asrport.formats.annotation.trigraphs import without_trigraphs
from asrport.search.result import Word

TIERED = ("eaf", "textgrid")
DOUBT = re.compile(r".+\? \d+ %")
"""The text of a label from `doubtful_words`."""

_LEAST_CONFIDENCE = 0.5
_POINT_SECONDS = 0.01  # ELAN has no points


class Layer(NamedTuple):
    """The new annotations for one speaker: `utterances`, and the tiers `below` them by name.

    `tier` is the user's tier that the utterances are on. If it is None, any utterances get a tier of their own.
    `words` go on the user's own tiers of words beneath that tier, if it has any.
    """

    speaker: str
    tier: str | None
    utterances: Sequence[Label]
    below: Mapping[str, Sequence[Label]]
    words: Sequence[Label] = ()


@dataclass(frozen=True)
class Annotated:
    """A recording with its new layers and the user's original file, if any.

    `audio` is the transcript itself if the recording is not at hand. A lone layer's tiers are only named after
    its speaker if `names_speakers` is set.
    """

    audio: Path
    seconds: float
    layers: Sequence[Layer]
    original: Original | None = None
    names_speakers: bool = False

    def format(self, kind: str, target: Path) -> str:
        """Return the text of a file of `kind`, "eaf" or "textgrid". It is to go to `target`."""
        return self._elan(target) if kind == "eaf" else self._textgrid()

    def _textgrid(self) -> str:
        original = self.original
        ours = sorted(self._new_tiers(), key=lambda tier: tier.name.endswith(UNCHECKED))  # scripts count the others
        kept = list(original.stored if original else ())
        if original and original.document is not None:
            end = max([self.seconds, *(label.end or 0.0 for tier in original.tiers for label in tier.intervals)])
            kept = [stored_tier(Tier(tier.name, whole_labels(tier)), end) for tier in original.tiers] + kept
        for layer in self.layers:
            for place in [n for n, tier in enumerate(kept) if tier.name == layer.tier and not tier.is_points][:1]:
                try:
                    kept[place] = filled_tier(kept[place], layer.utterances)
                except ValueError as error:
                    raise InputError(
                        str(error), "make an empty interval for it there", original.path if original else None
                    ) from None
        names = self._unclashing_names([tier.name for tier in kept])
        return format_textgrid(ours, self.seconds, [one._replace(name=n) for one, n in zip(kept, names, strict=True)])

    def _elan(self, target: Path) -> str:
        original = self.original
        path, offset = (original.path, original.offset) if original else (target, 0.0)
        if original and original.document is not None:
            writer, theirs = ElanWriter(deepcopy(original.document), path, offset), [t.name for t in original.tiers]
            names = self._unclashing_names(theirs, loosely=False)
            for name, new_name in zip(theirs, names, strict=True):
                if name != new_name:
                    writer.rename(name, new_name)
        else:
            stored = original.stored if original else ()
            writer, theirs = ElanWriter(new_elan(self.audio.stat().st_mtime), path), [tier.name for tier in stored]
            names = self._unclashing_names(theirs, loosely=False, unique=True)
            for name, tier in zip(names, stored, strict=True):
                writer.add_tier(name, _with_text(tier))
        if self.audio.suffix.lower() not in TRANSCRIPT_SUFFIXES:
            link_media(writer.header, self.audio, offset, path.parent, target.parent)
        renamed = dict(reversed(list(zip(theirs, names, strict=True))))
        below, tiers = [], {tier.name: tier for tier in original.tiers} if original else {}
        for layer, prefix in zip(self.layers, self._prefixes(), strict=True):
            parent = prefix + UTTERANCES if layer.tier is None else renamed[layer.tier]
            if layer.tier is None:
                writer.add_tier(parent, layer.utterances, prefix.removesuffix(" - "))
            else:
                writer.fill(parent, layer.utterances)
                for each in original.word_tiers(tiers[layer.tier]) if original and layer.words else ():
                    writer.fill_words(renamed[each.name], layer.words)
            below += [(parent, prefix + name, labels) for name, labels in layer.below.items()]
        for parent, name, labels in sorted(below, key=lambda each: each[1].endswith(UNCHECKED)):
            writer.add_below(parent, name, labels)
        return writer.format()

    def _prefixes(self) -> list[str]:
        """Return a tier-name prefix for each of several layers: its speaker, or its tier if that is ambiguous."""
        if len(self.layers) == 1 and not self.names_speakers:
            return [""]
        counts = Counter(layer.speaker for layer in self.layers)
        names = (one.speaker if one.speaker and counts[one.speaker] == 1 else one.tier for one in self.layers)
        return [f"{name} - " if name else "" for name in names]

    def _new_tiers(self) -> Iterator[Tier]:
        for layer, prefix in zip(self.layers, self._prefixes(), strict=True):
            if layer.tier is None and (layer.utterances or PHONES not in layer.below):
                yield Tier(prefix + UTTERANCES, list(layer.utterances))
            yield from (Tier(prefix + name, list(labels)) for name, labels in layer.below.items())

    def _unclashing_names(self, names: Sequence[str], loosely: bool = True, unique: bool = False) -> list[str]:
        """Return names for the user's tiers, changing only those that could be mistaken for the new tiers' names."""
        ours = {tier.name for tier in self._new_tiers()}
        theirs = [Tier(name, []) for name in names]
        wanted = {name for layer in self.layers for name in layer.below if loosely}
        alike = {tier.name for name in wanted for tier in tiers_called(name, theirs)}
        result: list[str] = []
        for name in names:
            new_name = name
            if name in ours or name in alike or (unique and (name in result or not name)):
                spare = (f"{name} (original{f' {n}' * (n > 1)})".lstrip() for n in count(1))
                new_name = next(each for each in spare if each not in (*names, *result))
                log.info("%s: in the copy, the tier %s is called %s", self.audio.name, name, new_name)
            result.append(new_name)
        return result


def doubtful_words(words: Sequence[Word]) -> list[Label]:
    """Return a label like `word? 42 %` for each word of low confidence."""
    return [
        Label(f"{word.text}? {int(100 * word.confidence)} %", word.start, word.end)
        for word in words
        if word.confidence < _LEAST_CONFIDENCE
    ]


def _with_text(tier: StoredTier) -> list[Label]:
    """Return a TextGrid tier's labels for ELAN: points become short intervals, and empty intervals are dropped."""
    labels = [label._replace(text=without_trigraphs(label.text)) for label in tier.labels]
    if tier.is_points:
        return [label._replace(end=(label.start or 0.0) + _POINT_SECONDS) for label in labels]
    return [label for label in labels if label.text.strip()]
