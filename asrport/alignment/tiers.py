"""Writing alignments as word and phone tiers, in a TextGrid or an ELAN file for each recording, or as subtitles."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from itertools import groupby
from pathlib import Path

from asrport.alignment.doubts import local_doubts
from asrport.annotations.annotated import Annotated, Layer, doubtful_words
from asrport.annotations.originals import read_original
from asrport.annotations.output_folder import OutputFolder
from asrport.annotations.segments import SUBTITLES, Segment, format_segments
from asrport.corpus.draft_marks import DOUBTS, PHONES, WORDS
from asrport.corpus.utterance import Utterance
from asrport.dataset.timeline import Timed
from asrport.errors import InputError, Skipped
from asrport.formats.annotation.labels import Label, Tier, span_of
from asrport.formats.audio.stream import audio_info
from asrport.search.result import Word
from asrport.workers.threads import batches

_SHORTEST_MARK_SECONDS = 0.1  # words that are not spoken take no time, but their mark must be seen
_RUN_PHONES = 50_000  # bounds the text held in memory

_Doubted = tuple[Timed, Sequence[str]]
"""An alignment with the reasons to doubt it."""


def write_aligned(output: OutputFolder, aligned: Sequence[_Doubted], skipped: Skipped) -> None:
    """Write a file for each recording. One that cannot be formatted is added to `skipped`."""
    recordings: dict[str, list[_Doubted]] = defaultdict(list)
    for pair in aligned:
        recordings[pair[0].utterance.recording].append(pair)
    runs = batches(recordings.items(), lambda item: sum(len(pair.timeline.scores) for pair, _ in item[1]), _RUN_PHONES)
    for run in runs:
        output.write_each({name: partial(_formatted, group, output.kind) for name, group in run}, skipped)


def _formatted(aligned: Sequence[_Doubted], kind: str, target: Path) -> str:
    """Return one recording's file. ELAN has a layer beneath each utterance tier, and a TextGrid one per speaker."""
    if kind in SUBTITLES:
        utterances = groupby((one for one, _ in aligned), lambda one: one.utterance)
        return format_segments([_segment(utterance, list(pieces)) for utterance, pieces in utterances], kind)
    first = aligned[0][0].utterance
    original = read_original(first.transcript, first.audio)
    order = {tier.name: place for place, tier in enumerate(original.tiers if original else ())}
    groups: dict[str, list[_Doubted]] = defaultdict(list)
    for one, reasons in sorted(aligned, key=lambda pair: order.get(pair[0].utterance.tier, len(order))):
        has_parent = kind == "eaf" and one.utterance.tier in order
        groups[one.utterance.tier if has_parent else one.utterance.speaker].append((one, reasons))
    layers = []
    for group in groups.values():
        timed, utterance = [one for one, _ in group], group[0][0].utterance
        below = {tier.name: tier.intervals for tier in tiers_of(timed)}
        if kind == "textgrid":
            layers.append(Layer(utterance.speaker, None, [], below))
            continue
        below[DOUBTS] = [label for one, reasons in group for label in _doubts(one, reasons)]
        tier = utterance.tier if utterance.tier in order and utterance.end is not None else None
        layers.append(Layer(utterance.speaker, tier, [] if tier is not None else list(map(_said, timed)), below))
    return Annotated(first.audio, _duration([one for one, _ in aligned]), layers, original).format(kind, target)


def _segment(utterance: Utterance, pieces: Sequence[Timed]) -> Segment:
    """Return an utterance's text as written, with the times of its words."""
    spoken = (word for piece in pieces for word in piece.speech() if not word.is_untranscribed)
    words = tuple(Word(word.text, word.phones[0].start, word.phones[-1].end, word.confidence) for word in spoken)
    end = pieces[-1].end if utterance.end is None else utterance.end
    return Segment(" ".join(utterance.words or ()), utterance.start, end, utterance.speaker, words)


def tiers_of(aligned: Sequence[Timed]) -> list[Tier]:
    """Return the alignments' word tier and phone tier, without pauses."""
    speech = [word for one in aligned for word in one.speech()]
    words = [Label(word.text, word.phones[0].start, word.phones[-1].end) for word in speech]
    phones = [
        Label(phone.name, phone.start, phone.end)
        for word in speech
        if not word.is_untranscribed
        for phone in word.phones
    ]
    return [Tier(WORDS, words), Tier(PHONES, phones)]


def _said(timed: Timed) -> Label:
    words = timed.utterance.words if timed.is_whole else [word.text for word in timed.speech()]
    return Label(" ".join(words or ()), timed.start, timed.end)


def _doubts(timed: Timed, reasons: Sequence[str]) -> list[Label]:
    """Return labels for the local doubts and other low-confidence words, or else one for the whole utterance."""
    marks: list[Label] = []
    for start, end, reason in local_doubts(timed):
        padding = max(_SHORTEST_MARK_SECONDS - (end - start), 0) / 2
        start, end = start - padding, end + padding
        if marks and start < span_of(marks[-1])[1]:  # a tier cannot hold two at once
            before = marks.pop()
            reason, start, end = f"{before.text}; {reason}", span_of(before)[0], max(span_of(before)[1], end)
        marks.append(Label(reason, start, end))
    words = (Word(word.text, word.phones[0].start, word.phones[-1].end, word.confidence) for word in timed.speech())
    spans = [span_of(mark) for mark in marks]
    marks += doubtful_words([word for word in words if all(word.end <= a or b <= word.start for a, b in spans)])
    return marks or [Label("; ".join(reasons), timed.start, timed.end)] * bool(reasons)


def _duration(aligned: Sequence[Timed]) -> float:
    utterance = aligned[0].utterance
    if utterance.end is None and aligned[0].is_whole:
        return aligned[0].end
    try:
        return audio_info(utterance.audio).seconds
    except InputError:  # features, or samples without a header
        return max(one.end for one in aligned)
