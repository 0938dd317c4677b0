"""Segments of speech with their text and speaker, and the formats that hold nothing else."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import inf

from asrport.annotations.originals import Original
from asrport.corpus.draft_marks import owner_of
from asrport.corpus.tier_names import is_word_tier
from asrport.corpus.transcript_files import PAUSES
from asrport.corpus.utterance import Utterance
from asrport.formats.annotation.ctm import CtmWord, for_sclite, format_ctm
from asrport.formats.annotation.cues import cut_into_cues, fitted_cues
from asrport.formats.annotation.labels import Label, LabelIndex, Tier, span_of
from asrport.formats.annotation.subtitle_writer import format_srt, format_vtt, in_time_order
from asrport.search.result import Word

SUBTITLES = ("srt", "vtt")


@dataclass(frozen=True)
class Segment:
    """What one speaker says from `start` to `end`, in seconds from the start of the `recording`.

    `words` have times and confidences. `checked` is true of text that a person typed or confirmed, which may lack them.
    `channel` counts from 0 and is None for the mix of all. `tier` is the user's tier that the text is on, if any.
    `speaker_confidence` is below 1 where the speaker was told by voice.
    """

    text: str
    start: float
    end: float
    speaker: str = ""
    words: tuple[Word, ...] = field(default=(), repr=False)
    recording: str = ""
    checked: bool = False
    channel: int | None = None
    tier: str | None = None
    speaker_confidence: float = 1.0

    @property
    def confidence(self) -> float:
        """The lowest confidence of any word. Checked text has 1."""
        return 1.0 if self.checked else min((word.confidence for word in self.words), default=0.0)


class Segments(list[Segment]):
    """Segments by recording and then by time. `left_out` has the reason for whatever has none."""

    left_out: Mapping[str, str]


def as_labels(timed: Iterable[Word | Segment]) -> list[Label]:
    """Return words or segments as labels."""
    return [Label(one.text, one.start, one.end) for one in timed]


def cut_into_segments(whole: Segment) -> list[Segment]:
    """Return a stretch of timed words as segments short enough to correct, divided at their longest pauses."""
    runs = cut_into_cues(as_labels(whole.words), whole.start, whole.end)
    return [
        replace(whole, text=" ".join(word.text for word in whole.words[run]), start=a, end=b, words=whole.words[run])
        for run, a, b in runs
    ]


def written_segments(utterances: Sequence[Utterance], original: Original | None, seconds: float) -> list[Segment]:
    """Return a recording's transcript as segments, with the times of any words that a tier of its file gives.

    Text without times lasts the recording's `seconds`.
    """
    tiers, names = original.tiers if original else (), {one.tier for one in utterances}
    spoken, words = [tier for tier in tiers if tier.name in names], defaultdict[str, list[Label]](list)
    for tier in (tier for tier in tiers if is_word_tier(tier) and tier.name not in names):
        owner = owner_of(tier, spoken, tiers) if spoken else tier.name.rpartition(" - ")[0]
        words[owner] += (label for label in tier.intervals if label.text not in PAUSES)
    indexes, segments = {name: LabelIndex(labels) for name, labels in words.items()}, list[Segment]()
    for one in (one for one in utterances if one.words or one.draft):
        text, end = " ".join(one.words or one.draft), seconds if one.end is None else one.end
        whole = Segment(
            text, one.start, end, one.speaker, (), one.recording, not one.draft, one.channel, one.tier or None
        )
        if one.end is None and indexes:  # an alignment, whose words give all the times
            for speaker, index in indexes.items():
                timed = replace(whole, end=inf, speaker=speaker or one.speaker, words=_words(index.labels))
                segments += cut_into_segments(timed)
        else:
            found = indexes[one.tier].within(Label("", one.start, end)) if one.tier in indexes else []
            segments.append(replace(whole, words=_words(found)))
    return segments


def _words(labels: Sequence[Label]) -> tuple[Word, ...]:
    return tuple(Word(label.text, *span_of(label), 1.0) for label in labels)


def voices_of(segments: Iterable[Segment], as_cues: bool = False) -> list[Tier]:
    """Return a tier for each speaker. With `as_cues`, a segment that would not fit a screen is cut."""
    voices = defaultdict[str, list[Label]](list)
    for one in segments:
        label = Label(one.text, one.start, one.end)
        voices[one.speaker] += fitted_cues(label, as_labels(one.words)) if as_cues else [label]
    return [Tier(speaker, labels) for speaker, labels in voices.items()]


def format_segments(segments: Sequence[Segment], kind: str, names_speakers: bool = False) -> str:
    """Return the text of a file of `kind`: "srt", "vtt", "txt" or "ctm". A CTM file has only the recognised words.

    WebVTT always names several speakers, and the others do so if asked.
    """
    if kind == "ctm":
        words = [
            CtmWord(
                one.recording,
                str((one.channel or 0) + 1),
                word.start,
                word.end - word.start,
                word.text,
                word.confidence,
                one.speaker if names_speakers else "",
            )
            for one in segments
            if not one.checked
            for word in one.words
        ]
        return format_ctm(for_sclite(words))
    voices = voices_of(segments, kind in SUBTITLES)
    if names_speakers and kind != "vtt":
        for voice in (voice for voice in voices if voice.name):
            voice.intervals[:] = (label._replace(text=f"{voice.name}: {label.text}") for label in voice.intervals)
    if kind == "txt":
        return "".join(f"{label.text}\n" for _, label in in_time_order(voices))
    return format_srt(voices) if kind == "srt" else format_vtt(voices)
