"""Reading a recording's transcript file: plain text, labels, a TextGrid, an ELAN file, subtitles or CHAT."""

import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from asrport.corpus.draft_marks import is_mark_tier, marks_by_tier
from asrport.corpus.tier_content import texts_during
from asrport.corpus.tier_names import is_generic_name, participant_of
from asrport.corpus.tiers import (
    doubtful_tiers,
    is_alignment,
    speaker_tier,
    spoken_tiers,
    tier_remedy,
    tiers_named,
    unused_spoken_tiers,
)
from asrport.corpus.utterance import Utterance
from asrport.errors import InputError, log, some_of
from asrport.formats.annotation.chat import read_chat
from asrport.formats.annotation.elan import elan_tiers, media_offset, parse_elan
from asrport.formats.annotation.labels import IGNORED, Label, Tier
from asrport.formats.annotation.subtitles import read_subtitles
from asrport.formats.annotation.text_lines import text_lines
from asrport.formats.annotation.textgrid import read_textgrid
from asrport.formats.text import read_text, refuse_markup

LEXICON = "lexicon.txt"
TIMED_SUFFIXES = (".textgrid", ".eaf", ".srt", ".vtt", ".cha")
TRANSCRIPT_SUFFIXES = (".lab", ".txt", *TIMED_SUFFIXES)
"""In order of preference."""

PAUSES = frozenset({"sp", "sil", "<sil>", "<eps>", "<p:>", "{SL}"})


class Turn(NamedTuple):
    """One utterance of a transcript, with times in seconds. Without an `end`, it is the whole recording."""

    words: tuple[str, ...]
    start: float = 0.0
    end: float | None = None
    speaker: str = ""
    tier: str = ""
    is_draft: bool = False


class NoSpokenTier(InputError):
    """The file is valid, but none of its tiers looks like a transcript."""


@dataclass
class TierChoice:
    """The tiers that the user named, if any, and counts of the tiers used and ignored, which are logged once.

    Unless `strict` is set, a file that has none of the named tiers falls back to the automatic choice.
    """

    wanted: Sequence[str] = ()
    strict: bool = True
    taken: Counter[str] = field(default_factory=Counter)
    passed_over: Counter[str] = field(default_factory=Counter)
    doubtful: Counter[str] = field(default_factory=Counter)
    empty_segments: int = 0
    draft_seconds: list[float] = field(default_factory=list)

    @classmethod
    def of(cls, tier: str | Sequence[str] | None, strict: bool = True) -> "TierChoice":
        """Return the choice for a `tier` argument: one name, several, or None."""
        return cls([tier] if isinstance(tier, str) else tier or (), strict)

    def tell(self) -> None:
        """Log which tiers were chosen automatically, and how many empty segments were ignored."""
        if self.taken and not self.wanted:
            others = f", not {some_of(self.passed_over)}" if self.passed_over else ""
            log.info(
                "what was said is read from the tier%s %s%s; --tier changes that",
                "s" * (len(self.taken) > 1),
                some_of(self.taken),
                others,
            )
        if self.doubtful and not self.wanted:
            log.warning(
                "not taken for speech: the tier %s; if it is, name it and the others with --tier",
                some_of(self.doubtful),
            )
        if self.empty_segments:
            log.info("%d segments have no text yet, and are passed over", self.empty_segments)
        if seconds := self.draft_seconds:
            log.info("unchecked drafts are not learnt from: %d utterances, %.0f s", len(seconds), sum(seconds))


def transcribed(whole: Utterance, transcript: Path, choice: TierChoice) -> list[Utterance]:
    """Return the recording with its words, or its segments as utterances if the transcript gives times."""
    whole = replace(whole, transcript=transcript)
    try:
        turns = read_turns(transcript, choice, whole.audio)
    except NoSpokenTier as error:  # the recording can still be decoded
        log.warning("%s", error)
        return [whole]
    return [
        replace(
            whole,
            id=whole.id if turn.end is None else f"{whole.id}-{number:04}",
            speaker=turn.speaker or whole.speaker,
            words=None if turn.is_draft else turn.words,
            draft=turn.words if turn.is_draft else (),
            start=turn.start,
            end=turn.end,
            tier=turn.tier,
        )
        for number, turn in enumerate(turns, 1)
    ]


def read_turns(path: Path, choice: TierChoice, recording: Path | None = None) -> list[Turn]:
    """Return a transcript's turns, at least one, in order of time.

    Times are relative to `recording` if it is given (ELAN's media offset is added), and else as in the file.
    """
    suffix, offset = path.suffix.lower(), 0.0
    if suffix not in TIMED_SUFFIXES:
        refuse_markup(path)
        return [Turn(split_words(text_lines(read_text(path), path, is_transcript=True)))]
    if suffix in (".srt", ".vtt"):
        voices = read_subtitles(path)
        return _turns(voices, [voice.name for voice in voices], 0.0) or [Turn(())]
    if suffix == ".cha":
        return _chat_turns(path, choice) or [Turn(())]
    if suffix == ".eaf":
        document = parse_elan(path)
        tiers, offset = elan_tiers(document, path), media_offset(document, path, recording) if recording else 0.0
    else:
        tiers = read_textgrid(path)
    wanted = choice.wanted if choice.strict or tiers_named(tiers, choice.wanted) else ()
    spoken = spoken_tiers(tiers, path, wanted)
    if not spoken and (any(map(_has_text, tiers)) or (suffix == ".eaf" and not unused_spoken_tiers(tiers))):
        raise NoSpokenTier("has no tier that seems to hold what was said", tier_remedy(tiers), path)
    choice.taken.update(tier.name for tier in spoken if _has_text(tier))
    taken = set(map(id, spoken))
    choice.passed_over.update(
        tier.name for tier in tiers if _has_text(tier) and id(tier) not in taken and not is_mark_tier(tier)
    )
    choice.doubtful.update(tier.name for tier in doubtful_tiers(tiers, spoken))
    if is_alignment(spoken, tiers):
        # An alignment may be the reference that ours is scored against, so only its words are read, not its times.
        labels = sorted((label for tier in spoken for label in tier.intervals), key=lambda label: label.start or 0.0)
        return [Turn(split_words(label.text for label in labels if label.text not in PAUSES))]
    turns = _turns(spoken, _speakers(spoken) if suffix == ".eaf" else list(map(_tier_speaker, spoken)), offset)
    if marks := marks_by_tier(spoken, tiers):
        for place, turn in enumerate(turns):
            label = Label(" ".join(turn.words), turn.start - offset, (turn.end or 0.0) - offset)
            if turn.tier in marks and marks[turn.tier].find(label):
                turns[place] = turn._replace(is_draft=True)
                choice.draft_seconds.append((turn.end or 0.0) - turn.start)
    if (named := speaker_tier(tiers)) and id(named) not in taken:
        speakers = texts_during(named, [(turn.start - offset, (turn.end or 0.0) - offset) for turn in turns])
        turns = [turn._replace(speaker=name or turn.speaker) for turn, name in zip(turns, speakers, strict=True)]
    if suffix == ".textgrid":  # where an empty interval is just a gap
        return [turn for turn in turns if turn.words] or [Turn(())]
    if written := [turn for turn in turns if turn.words]:
        choice.empty_segments += len(turns) - len(written)
    return written or turns or [Turn(())]


def _chat_turns(path: Path, choice: TierChoice) -> list[Turn]:
    """Return a CHAT file's turns, or one turn of all its words if it has no times.

    Lines without a bullet get the time between their neighbours, unless several people speak in it.
    """
    lines = read_chat(path)
    people = [Tier(name, []) for name in dict.fromkeys(name for name, _ in lines)]
    named = spoken_tiers(people, path, choice.wanted) if choice.strict and choice.wanted else ()
    wanted = {tier.name for tier in named or tiers_named(people, choice.wanted) or people}
    if all(label.end is None for _, label in lines):
        return [Turn(split_words(label.text for name, label in lines if name in wanted))]
    runs = [list(run) for _, run in groupby(lines, lambda line: line[1].end is None)]
    turns, reached = list[Turn](), 0.0
    for run, following in zip(runs, [*runs[1:], None], strict=True):
        if run[0][1].end is not None:
            turns += [Turn(split_words([label.text]), *_span(label), name, name) for name, label in run]
            reached = turns[-1].end or 0.0
        else:
            has_gap = len({name for name, _ in run}) == 1
            end = max(reached, following[0][1].start or 0.0) if following and has_gap else reached
            for name, own in groupby(run, lambda line: line[0]):
                turns.append(Turn(split_words(label.text for _, label in own), reached, end, name, name))
    if untimed := sum(label.end is None for _, label in lines):
        log.warning("%s: %d lines have no time bullet; link them in CLAN if they are left out", path, untimed)
    return sorted((turn for turn in turns if turn.tier in wanted and turn.words), key=lambda turn: turn.start)


def split_words(texts: Iterable[str]) -> tuple[str, ...]:
    """Return the words of the texts, split at whitespace and interned."""
    return tuple(sys.intern(word) for text in texts for word in text.split())


def _has_text(tier: Tier) -> bool:
    return any(label.text for label in tier.intervals)


def _tier_speaker(tier: Tier) -> str:
    """Return the speaker in a tier's name. A draft's tier is `Ann - utterances`, or `utterances` for nobody known."""
    return "" if tier.name == "utterances" else tier.name.removesuffix(" - utterances")


def _speakers(tiers: Sequence[Tier]) -> list[str]:
    """Return each tier's speaker: its participant, unless that is a placeholder, or else any that its name gives."""
    speakers = []
    for tier in tiers:
        by_name = "" if len(tiers) == 1 and is_generic_name(tier.name) else _tier_speaker(tier).rpartition("@")[2]
        speakers.append(participant_of(tier) or by_name)
    return speakers


def _turns(tiers: Sequence[Tier], speakers: Sequence[str], offset: float) -> list[Turn]:
    """Return the tiers' turns. Annotations that divide one parent's span without times of their own are one turn."""
    turns = []
    for tier, speaker in zip(tiers, speakers, strict=True):
        for (start, end), labels in groupby(tier.intervals, _span):
            words = split_words(label.text for label in labels)
            if len(words) != 1 or words[0] not in IGNORED:
                turns.append(Turn(words, max(start + offset, 0.0), end + offset, speaker, tier.name))
    return sorted(turns, key=lambda turn: turn.start)


def _span(label: Label) -> tuple[float, float]:
    return label.start or 0.0, label.end or 0.0
