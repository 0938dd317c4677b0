"""What is left to transcribe in a recording: the user's empty segments, or else the speech that no segment covers."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from asrport.annotations.originals import Original
from asrport.corpus.draft_marks import UTTERANCES
from asrport.corpus.tier_content import texts_during
from asrport.corpus.tier_names import is_generic_name, participant_of
from asrport.corpus.tiers import speaker_tier, unused_spoken_tiers
from asrport.corpus.utterance import Utterance
from asrport.diarization.diarizer import Turn
from asrport.formats.annotation.labels import Label, Tier, span_of, whole_labels
from asrport.vad.file_vad import LONGEST_PIECE_SECONDS, Span, Vad

_SAME_TIME_SECONDS = 0.1
_LEAST_SECONDS = 0.25  # less, beside a person's segments, is the end of a word that they cut off


class EmptySegment(NamedTuple):
    """A part of a recording that needs text, with the `pieces` of it to recognise.

    `segment` is the span that the user marked, or None if the speech may be cut into utterances freely. `tier` is the
    user's tier that the text belongs on, if any. A single piece that was diarized has its `turns`.
    """

    tier: str | None
    speaker: str
    channel: int | None
    segment: Span | None
    pieces: list[Span]
    turns: Sequence[Turn] = ()


@dataclass(frozen=True)
class Recording:
    """A recording to transcribe: its utterances in the corpus, the user's file, and that file's `spoken` tiers.

    If the file is an earlier draft, it has been `cleared`: `redo` and `kept` are as that gives them. `written` is the
    text that stays. If it `is_diarized`, speech outside the user's segments goes by its voice. If it
    `names_speakers`, every format does. `own_microphones` has the tiers that have a linked file to themselves.
    """

    utterances: Sequence[Utterance]
    original: Original | None
    spoken: Sequence[Tier]
    redo: Sequence[Tier] = ()
    kept: Mapping[str, Mapping[str, Sequence[Label]]] = field(default_factory=dict)
    written: Sequence[Utterance] = ()
    is_diarized: bool = False
    names_speakers: bool = False
    own_microphones: Mapping[str, int] = field(default_factory=dict)

    @property
    def first(self) -> Utterance:
        """The first utterance, which gives the recording's name and audio file."""
        return self.utterances[0]

    @property
    def channels(self) -> set[int | None]:
        """The channels that the utterances and tiers use. None is the mix of all."""
        channels = {one.channel for one in self.utterances} | {self.voice(tier)[1] for tier in self.spoken}
        return channels | {None} if self.is_diarized and self.original else channels

    @cached_property
    def speaker_tiers(self) -> dict[str, str | None]:
        """The people whom the user's file names, each with their tier. Those who share one have None."""
        if self.original is None:
            return {}
        if named := speaker_tier(self.original.tiers):
            return dict.fromkeys(label.text for label in named.intervals if label.text)
        tiers: dict[str, str | None] = {}
        for tier in [*self.spoken, *unused_spoken_tiers(self.original.tiers, self.spoken)]:
            name = participant_of(tier) or tier.name.partition("@")[2]
            if tier in self.spoken and (name or not is_generic_name(tier.name.removesuffix(f" - {UTTERANCES}"))):
                name = self.voice(tier)[0]
            if name:
                tiers.setdefault(name, tier.name)
        return tiers

    def empty_segments(self, vads: Mapping[int | None, Vad]) -> list[EmptySegment]:
        """Return the empty segments, given a VAD for each of the `channels`. One without speech has no pieces."""
        if self.original is None:
            return list(self._of_a_corpus(vads))
        redo = {tier.name: tier.intervals for tier in self.redo}
        marked = []
        for tier in self.spoken:
            empty = self._empty_annotations(tier, self.original) if self.original.document is not None else ()
            spans = sorted({span_of(label) for label in (*redo.get(tier.name, ()), *empty)})
            marked += [_marked(tier.name, *self.voice(tier), span, vads) for span in spans]
        taken = [Label("", *empty.segment) for empty in marked if empty.segment]
        if self.original.document is None:
            return self._with_speakers([*marked, *self._of_a_textgrid(taken, vads)], self.original)
        if any(end - start >= _LEAST_SECONDS for empty in marked for start, end in empty.pieces):
            return self._with_speakers(marked, self.original)  # else they are strays in an uncut recording
        return [*marked, *self._between(taken + [label for tier in self.spoken for label in tier.intervals], vads)]

    def seconds_outside(self, empties: Sequence[EmptySegment], vad: Vad) -> float:
        """Return the seconds of speech that get no text, because only the user's segments are filled."""
        if any(empty.segment is None for empty in empties):
            return 0.0
        labels = [label for tier in self.spoken for label in tier.intervals]
        labels += (Label("", *empty.segment) for empty in empties if empty.segment)
        return sum(vad.speech_seconds(*gap) for gap in _gaps(labels, 0, np.inf))

    def _with_speakers(self, empties: list[EmptySegment], original: Original) -> list[EmptySegment]:
        """Return the segments with the speakers that a tier of speakers gives them, if there is one."""
        if (named := speaker_tier(original.tiers)) is None:
            return empties
        names = texts_during(named, [empty.segment or (0.0, 0.0) for empty in empties])
        return [
            one._replace(speaker=name) if one.segment and name else one
            for one, name in zip(empties, names, strict=True)
        ]

    def _of_a_corpus(self, vads: Mapping[int | None, Vad]) -> Iterator[EmptySegment]:
        """Yield the empty segments where there is no ELAN file or TextGrid. A data folder or a script may give some."""
        if self.first.transcript is not None:
            yield from self._between([], vads)
            return
        for one in self.utterances:
            if one.end is None:
                yield EmptySegment(None, one.speaker, one.channel, None, vads[one.channel].pieces(one.start, np.inf))
            else:
                yield _marked(None, one.speaker, one.channel, (one.start, one.end), vads)

    def _empty_annotations(self, tier: Tier, original: Original) -> list[Label]:
        """Return a tier's empty labels and its parents' segments with nothing on it yet, but not a translation's."""
        labels = whole_labels(tier)
        empty, lower = [label for label in labels if not label.text], tier
        while parent := next((other for other in original.tiers if other.name == lower.parent), None):
            empty += _uncovered(whole_labels(parent), lower.intervals)
            lower = parent
        for other in self.spoken:
            is_another_person = tier.participant and other.participant not in ("", tier.participant)
            if other is not tier and not is_another_person:
                earlier = self.spoken.index(other) < self.spoken.index(tier)
                empty = _without_twins(empty, [label for label in other.intervals if label.text or earlier])
        return [label for label in empty if span_of(label)[1] > max(span_of(label)[0], 0)]

    def _of_a_textgrid(self, redo: list[Label], vads: Mapping[int | None, Vad]) -> list[EmptySegment]:
        """Return a TextGrid's empty segments.

        A gap is an empty interval too, so speech goes to the shortest one that holds it, unless it already has a text.
        """
        taken = redo + [label for tier in self.spoken for label in tier.intervals if label.text]
        empty = [(span_of(label), tier) for tier in self.spoken for label in tier.intervals if not label.text]
        if self.is_diarized:  # one between two texts, or after the last, is only the others' turns
            pairs = [(pair, tier) for tier in self.spoken for pair in pairwise(tier.intervals)]
            cut = {(span_of(label), tier.name) for (a, b), tier in pairs if not a.text + b.text for label in (a, b)}
            empty = [(span, tier) for span, tier in empty if (span, tier.name) in cut]
        segments = []
        for (start, end), tier in sorted(empty, key=lambda pair: pair[0][1] - pair[0][0]):
            if len(tier.intervals) > 1 and end - start <= LONGEST_PIECE_SECONDS:
                speaker, channel = self.voice(tier)
                free = sum(vads[channel].speech_seconds(*span) for span in _gaps(taken, start, end))
                if free >= max(_LEAST_SECONDS, vads[channel].speech_seconds(start, end) / 2):
                    segments.append(
                        EmptySegment(tier.name, speaker, channel, (start, end), vads[channel].pieces(start, end))
                    )
                    taken.append(Label("", start, end))
        edges = [Label("", end, end) for (_, end), _ in empty if len(self.spoken) == 1]
        return [*segments, *self._between(taken + edges, vads)]

    def _between(self, taken: Sequence[Label], vads: Mapping[int | None, Vad]) -> Iterator[EmptySegment]:
        """Yield one `EmptySegment` for all the speech that no label in `taken` covers."""
        tier = None if self.is_diarized else self._open_tier()
        speaker, channel = self.voice(tier) if tier else (self.first.speaker, self.first.channel)
        channel = None if self.is_diarized and self.original else channel
        vad, end = vads[channel], np.inf
        if tier and self.original and self.original.document is None:
            end = span_of(tier.intervals[-1])[1]
        gaps = _gaps(taken, max(self.original.offset, 0.0) if self.original else 0.0, end)
        spoken = (gap for gap in gaps if not taken or vad.speech_seconds(*gap) >= _LEAST_SECONDS)
        pieces = [piece for gap in spoken for piece in vad.pieces(*gap)]
        is_named = tier is not None or len({one.speaker for one in self.utterances}) == 1
        yield EmptySegment(tier.name if tier else None, speaker if is_named else "", channel, None, pieces)

    def _open_tier(self) -> Tier | None:
        """Return the user's tier for speech outside their segments, or None unless there is exactly one candidate."""
        tiers = list(self.spoken)
        if not tiers and self.original and self.original.document is not None:  # made from a template
            tiers = unused_spoken_tiers(self.original.tiers)
        return tiers[0] if len(tiers) == 1 else None

    def voice(self, tier: Tier) -> tuple[str, int | None]:
        """Return the speaker and the channel that the corpus gives a tier."""
        if known := next((one for one in self.utterances if one.tier == tier.name), None):
            return known.speaker, self.own_microphones.get(tier.name, known.channel)
        channel = None if self.first.tier else self.first.channel
        by_name = tier.name.removesuffix(f" - {UTTERANCES}") if len(self.spoken) > 1 else self.first.speaker
        return tier.participant or by_name, self.own_microphones.get(tier.name, channel)


def _marked(
    tier: str | None, speaker: str, channel: int | None, segment: Span, vads: Mapping[int | None, Vad]
) -> EmptySegment:
    """Return the `EmptySegment` for a span that the user marked. Only a long one is cut by the VAD."""
    vad = vads[channel]
    start, end = max(segment[0], 0.0), min(segment[1], vad.seconds)
    if end - start > LONGEST_PIECE_SECONDS:
        return EmptySegment(tier, speaker, channel, segment, vad.pieces(start, end))
    return EmptySegment(tier, speaker, channel, segment, [(start, end)] if vad.may_be_speech(start, end) else [])


def _gaps(labels: Sequence[Label], start: float, end: float) -> Iterator[Span]:
    """Yield the parts of a stretch that no label covers."""
    for first, last in sorted(span for span in map(span_of, labels) if span[1] > start and span[0] < end):
        if first > start:
            yield start, first
        start = max(start, last)
    if end > start:
        yield start, end


def _uncovered(labels: Sequence[Label], others: Sequence[Label]) -> list[Label]:
    """Return the labels that hold the midpoint of none of the `others`."""
    middles = np.sort([sum(span_of(label)) / 2 for label in others])
    return [label for label in labels if np.ptp(np.searchsorted(middles, span_of(label))) == 0]


def _without_twins(labels: Sequence[Label], others: Sequence[Label]) -> list[Label]:
    """Return the labels whose times match those of none of the `others`."""
    spans = np.reshape([span_of(label) for label in others], (-1, 2))
    return [one for one in labels if not (np.abs(spans - span_of(one)) <= _SAME_TIME_SECONDS).all(axis=1).any()]
