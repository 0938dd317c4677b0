"""Giving the speech that the user has not cut to its speakers: their tiers, their microphones and their words."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

from asrport.corpus.channels import own_channels
from asrport.corpus.microphones import Microphones
from asrport.diarization.diarizer import Diarizer, Speech, Turn
from asrport.formats.annotation.labels import Label, span_of
from asrport.search.result import Word
from asrport.transcription.empty_segments import EmptySegment, Recording
from asrport.vad.file_vad import Vad


def diarized(
    empty: EmptySegment,
    marked: Sequence[EmptySegment],
    recording: Recording,
    diarizer: Diarizer,
    microphones: Microphones,
    vad: Vad,
) -> Iterator[EmptySegment]:
    """Yield an empty segment for each piece of one, with its `turns` and with the speaker who says most of it.

    A piece is recognised whole, so that no word is cut in two, unless its speakers have their own microphones.
    """
    tiers = recording.speaker_tiers
    owners = {tier: name for name, tier in tiers.items() if tier}
    known = [Label(owners.get(one.tier, one.speaker), one.start, one.end) for one in recording.written if one.end]
    known += [Label(owners.get(one.tier or "", one.speaker), *one.segment) for one in marked if one.segment]
    known = [label for label in known if label.text in tiers]
    powers = microphones.powers() if empty.channel is None and len(microphones) > 1 else None
    speech = Speech(microphones, empty.channel, vad, empty.pieces, powers, known, list(tiers))
    pieces, channels = diarizer.turns(speech), {}
    if powers is not None:
        said = [*known, *(Label(turn.speaker, turn.start, turn.end) for turns in pieces for turn in turns)]
        speakers = dict.fromkeys(label.text for label in said)
        channels = own_channels({name: [span_of(one) for one in said if one.text == name] for name in speakers}, powers)
        pieces = [[turn] for turns in pieces for turn in turns] if channels else pieces
    for turns in pieces:
        seconds = Counter[str]()
        for turn in turns:
            seconds[turn.speaker] += round(1000 * (turn.end - turn.start))
        [(name, _)] = seconds.most_common(1)
        speaker = name if name in tiers or name in diarizer.enrolled else f"{recording.first.recording} {name}"
        span = turns[0].start, turns[-1].end
        yield EmptySegment(None, speaker, channels.get(name, empty.channel), None, [span], turns)


def cut_at_turns(
    empty: EmptySegment, words: Sequence[Word], recording: Recording
) -> Iterator[tuple[EmptySegment, list[list[Word]]]]:
    """Yield an empty segment for each of a piece's turns that has words, and those words. Cuts fall between words."""
    starts, tiers = [turn.start for turn in empty.turns[1:]], recording.speaker_tiers

    def turn_of(word: Word) -> Turn:
        return empty.turns[bisect_right(starts, (word.start + word.end) / 2)]

    runs = [(turn, list(run)) for turn, run in groupby(words, turn_of)]
    cuts = [(before[-1].end + after[0].start) / 2 for (_, before), (_, after) in pairwise(runs)]
    for (turn, run), span in zip(runs, pairwise([empty.pieces[0][0], *cuts, empty.pieces[0][1]]), strict=False):
        yield EmptySegment(tiers.get(turn.speaker), turn.speaker, empty.channel, None, [span], [turn]), [run]
