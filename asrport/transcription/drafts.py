"""Recognised words as a draft: segments short enough to correct, their words, and the doubtful ones."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from asrport.annotations.annotated import TIERED, Annotated, Layer, doubtful_words
from asrport.annotations.segments import Segment, as_labels, cut_into_segments, format_segments, written_segments
from asrport.annotations.templates import Template
from asrport.corpus.draft_marks import DOUBTS, UNCHECKED, WORDS, mark_for
from asrport.formats.annotation.elan_writer import SUBDIVISION
from asrport.formats.annotation.labels import Label, LabelIndex, span_of
from asrport.phonetics.orthography import Orthography
from asrport.search.result import Word
from asrport.transcription.empty_segments import EmptySegment, Recording

_LEAST_SPEAKER_CONFIDENCE = 0.8


@dataclass(frozen=True)
class DraftLayout:
    """Which tiers a draft has: those of a `template`, if any, and ours of `words` and of `doubts`."""

    template: Template | None = None
    words: bool = True
    doubts: bool = True


@dataclass(frozen=True)
class Draft:
    """A recording of so many `seconds`, with the segments that were recognised in it."""

    recording: Recording
    seconds: float
    drafted: Sequence[Segment]

    @property
    def segments(self) -> list[Segment]:
        """The drafted segments and those that the user's file has already, in order of time."""
        written = written_segments(self.recording.written, self.recording.original, self.seconds)
        return sorted([*written, *self.drafted], key=lambda segment: segment.start)

    def format(self, kind: str, target: Path, layout: DraftLayout) -> str:
        """Return the text of a file of `kind`, which is to go to `target`."""
        if kind not in TIERED:
            return format_segments(self.segments, kind, self.recording.names_speakers)
        groups = self._groups()
        layers = [Layer(speaker, tier, as_labels(group), {}) for (speaker, tier), group in groups.items()]
        recording = self.recording
        annotated = Annotated(recording.first.audio, self.seconds, layers, recording.original, recording.names_speakers)
        annotated = layout.template.applied(annotated) if layout.template else annotated
        pairs = zip(annotated.layers, groups.values(), strict=True)
        layers = [self._completed(layer, group, annotated, kind, layout) for layer, group in pairs]
        return replace(annotated, layers=layers).format(kind, target)

    def _groups(self) -> dict[tuple[str, str | None], list[Segment]]:
        """Return the segments by speaker and tier, in the tiers' order, with a group for each tier of an old draft."""
        recording, groups = self.recording, defaultdict[tuple[str, str | None], list[Segment]](list)
        speakers = {tier.name: recording.voice(tier)[0] for tier in recording.spoken}
        for segment in self.drafted:
            groups[speakers.get(segment.tier or "", segment.speaker), segment.tier].append(segment)
        for name in recording.kept:
            groups.setdefault((speakers[name], name), [])
        if not groups and recording.original is None:
            groups["", None] = []
        order = {tier.name: place for place, tier in enumerate(recording.original.tiers if recording.original else ())}
        return dict(sorted(groups.items(), key=lambda item: order.get(item[0][1] or "", len(order))))

    def _completed(
        self, layer: Layer, segments: Sequence[Segment], annotated: Annotated, kind: str, layout: DraftLayout
    ) -> Layer:
        """Return the layer with its words, doubts and marks, among those that an old draft leaves."""
        original, wanted = annotated.original, {WORDS: layout.words, DOUBTS: layout.doubts, UNCHECKED: bool(segments)}
        spelt = [" ".join(word.text for word in segment.words) for segment in segments]
        utterances = list(layer.utterances)
        for tier in (tier for tier in (original.tiers if original else ()) if tier.name == layer.tier):
            if original and original.constraint(tier) == SUBDIVISION:
                utterances = [label._replace(text=text) for label, text in zip(utterances, spelt, strict=True)]
            if original and kind == "eaf" and any(each.name == WORDS for each in original.word_tiers(tier)):
                wanted[WORDS] = False
        words = [word for segment in segments for word in segment.words]
        marks = [label._replace(text=mark_for(label.text, text)) for label, text in zip(utterances, spelt, strict=True)]
        below: dict[str, Sequence[Label]] = {}
        for role, new in ((WORDS, as_labels(words)), (DOUBTS, _doubts(segments)), (UNCHECKED, marks)):
            old = LabelIndex(self.recording.kept.get(layer.tier or "", {}).get(role, ()))
            if wanted[role] or old.labels:
                added = [label for label in new if wanted[role] and (role == UNCHECKED or not old.overlaps(label))]
                below[role] = sorted([*old.labels, *added], key=span_of)
        return layer._replace(utterances=utterances, below=below, words=as_labels(words))


def _doubts(segments: Sequence[Segment]) -> Iterator[Label]:
    """Yield the doubtful words. A doubt about the speaker, `speaker Ann? 61 %`, goes on a segment's first word."""
    for segment in segments:
        words = segment.words
        if segment.speaker_confidence < _LEAST_SPEAKER_CONFIDENCE:
            texts = [f"speaker {segment.speaker}? {int(100 * segment.speaker_confidence)} %"]
            texts += [label.text for label in doubtful_words(words[:1])]
            yield Label(", ".join(texts), words[0].start, words[0].end)
            words = words[1:]
        yield from doubtful_words(words)


def drafted_segments(
    recording: str, empty: EmptySegment, pieces: Sequence[Sequence[Word]], orthography: Orthography
) -> Iterator[Segment]:
    """Yield the segments for an empty one, given the words of each of its pieces. Only the user's own is never cut."""
    whole = Segment("", 0.0, 0.0, empty.speaker, (), recording, False, empty.channel, empty.tier)
    whole = replace(whole, speaker_confidence=min((turn.confidence for turn in empty.turns), default=1.0))
    if empty.segment:
        words = tuple(word for piece in pieces for word in piece)
        segments = [replace(whole, start=empty.segment[0], end=empty.segment[1], words=words)] * bool(words)
    else:
        runs = (
            replace(whole, start=a, end=b, words=tuple(run)) for (a, b), run in zip(empty.pieces, pieces, strict=True)
        )
        segments = [segment for run in runs for segment in cut_into_segments(run)]
    for segment in segments:
        words = tuple(replace(word, text=orthography.cased(word.text)) for word in segment.words)
        yield replace(segment, text=orthography.join(word.text for word in segment.words), words=words)
