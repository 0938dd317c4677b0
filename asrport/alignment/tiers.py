"""Alignments as tiers of words and phones, in a TextGrid or an ELAN file for each recording."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from asrport.alignment.doubts import local_doubts
from asrport.annotations.annotated import DOUBTS, PHONES, WORDS, Annotated, Layer, doubtful_words
from asrport.annotations.originals import read_original, span_of
from asrport.annotations.output_folder import OutputFolder
from asrport.dataset.timeline import Timed
from asrport.errors import InputError, Skipped
from asrport.formats.annotation.labels import Label, Tier
from asrport.formats.audio.stream import audio_info
from asrport.search.result import Word
from asrport.workers.threads import batches

_SHORTEST_MARK_SECONDS = 0.1  # words that are not spoken take no time, but their mark must be seen
_RUN_PHONES = 50_000  # bounds the text held in memory

_Doubted = tuple[Timed, Sequence[str]]
"""An alignment with the reasons to doubt it."""


def write_aligned(output: OutputFolder, aligned: Sequence[_Doubted], skipped: Skipped) -> None:
    recordings: dict[str, list[_Doubted]] = defaultdict(list)
    for one in aligned:
        recordings[one[0].utterance.recording].append(one)
    runs = batches(recordings.items(), lambda item: sum(len(one.timeline.scores) for one, _ in item[1]), _RUN_PHONES)
    for run in runs:
        texts = {}
        for name, own in run:
            try:
                texts[name] = _formatted(own, output.kind, output.path(name))
            except InputError as error:
                skipped.add(name, error)
        output.write(texts)


def _formatted(aligned: Sequence[_Doubted], kind: str, target: Path) -> str:
    """ELAN has a layer beneath each tier of utterances, and a TextGrid one for each speaker."""
    first = aligned[0][0].utterance
    original = read_original(first.transcript, first.audio)
    order = {tier.name: place for place, tier in enumerate(original.tiers if original else ())}
    groups: dict[str, list[_Doubted]] = defaultdict(list)
    for one, reasons in sorted(aligned, key=lambda pair: order.get(pair[0].utterance.tier, len(order))):
        has_parent = kind == "eaf" and one.utterance.tier in order
        groups[one.utterance.tier if has_parent else one.utterance.speaker].append((one, reasons))
    layers = []
    for own in groups.values():
        timed, utterance = [one for one, _ in own], own[0][0].utterance
        below = {tier.name: tier.intervals for tier in tiers_of(timed)}
        if kind == "textgrid":
            layers.append(Layer(utterance.speaker, None, [], below))
            continue
        below[DOUBTS] = [label for one, reasons in own for label in _doubts(one, reasons)]
        tier = utterance.tier if utterance.tier in order and utterance.end is not None else None
        layers.append(Layer(utterance.speaker, tier, [] if tier is not None else list(map(_said, timed)), below))
    return Annotated(first.audio, _duration([one for one, _ in aligned]), layers, original).format(kind, target)


def tiers_of(aligned: Sequence[Timed]) -> list[Tier]:
    speech = [word for one in aligned for word in one.speech()]
    words = [Label(word.text, word.phones[0].start, word.phones[-1].end) for word in speech]
    phones = [
        Label(phone.name, phone.start, phone.end)
        for word in speech
        if not word.is_untranscribed
        for phone in word.phones
    ]
    return [Tier(WORDS, words), Tier(PHONES, phones)]


def _said(one: Timed) -> Label:
    words = one.utterance.words if one.is_whole else [word.text for word in one.speech()]
    return Label(" ".join(words or ()), one.start, one.end)


def _doubts(one: Timed, reasons: Sequence[str]) -> list[Label]:
    """The doubts that have a place and the unsure words elsewhere, or else the whole utterance with the reasons."""
    marks: list[Label] = []
    for start, end, reason in local_doubts(one):
        wanting = max(_SHORTEST_MARK_SECONDS - (end - start), 0) / 2
        start, end = start - wanting, end + wanting
        if marks and start < span_of(marks[-1])[1]:  # a tier cannot hold two at once
            before = marks.pop()
            reason, start, end = f"{before.text}; {reason}", span_of(before)[0], max(span_of(before)[1], end)
        marks.append(Label(reason, start, end))
    words = (Word(word.text, word.phones[0].start, word.phones[-1].end, word.confidence) for word in one.speech())
    spans = [span_of(mark) for mark in marks]
    marks += doubtful_words([word for word in words if all(word.end <= a or b <= word.start for a, b in spans)])
    return marks or [Label("; ".join(reasons), one.start, one.end)] * bool(reasons)


def _duration(aligned: Sequence[Timed]) -> float:
    utterance = aligned[0].utterance
    if utterance.end is None and aligned[0].is_whole:
        return aligned[0].end
    try:
        return audio_info(utterance.audio).seconds
    except InputError:  # features, or samples without a header
        return max(one.end for one in aligned)
