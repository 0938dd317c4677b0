"""The `.lab`, `.txt` or `.TextGrid` file beside a recording."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from asrport.corpus.utterance import Utterance
from asrport.errors import InputError
from asrport.formats.annotation.labels import Label, words_of
from asrport.formats.annotation.textgrid import Tier, read_textgrid
from asrport.formats.file_names import as_text
from asrport.formats.htk.lab import read_lab

LEXICON = "lexicon.txt"
TRANSCRIPT_SUFFIXES = (".lab", ".txt", ".textgrid")
"""In order of preference."""

_WORD_TIER = re.compile(r"(?:.* - )?(?i:words?)|ORT(?:-MAU)?")
_PHONE_TIER = re.compile(r"(?:.* - )?(?i:phone(?:me)?s?)|MAU")
_PAUSES = frozenset({"sp", "sil", "<sil>", "<eps>", "<p:>", "{SL}"})


def transcripts_among(files: Iterable[Path]) -> dict[str, Path]:
    """The preferred transcript for each stem, among the files of one folder."""
    found = [file for file in files if file.suffix.lower() in TRANSCRIPT_SUFFIXES and file.name.lower() != LEXICON]
    found.sort(key=lambda file: (TRANSCRIPT_SUFFIXES.index(file.suffix.lower()), file.name), reverse=True)
    return {as_text(file.stem): file for file in found}


def transcript_for(audio: Path, transcripts: dict[str, Path]) -> Path | None:
    """`a.lab` for `a.wav`, or else `a.wav.lab`."""
    return transcripts.get(as_text(audio.stem)) or transcripts.get(as_text(audio.name))


def transcribed(whole: Utterance, transcript: Path) -> list[Utterance]:
    """A recording with its words, or its utterances if the transcript is a TextGrid that marks them."""
    if transcript.suffix.lower() != ".textgrid":
        return [replace(whole, words=split_words(words_of(read_lab(transcript))))]
    tiers = read_textgrid(transcript)
    if not any(_PHONE_TIER.fullmatch(tier.name.strip()) for tier in tiers):
        return _turns(whole, tiers) or [replace(whole, words=())]
    word_tiers = [tier for tier in tiers if _WORD_TIER.fullmatch(tier.name.strip())]
    if not word_tiers:
        raise InputError("has a tier of phones but none of words", "name the tier of words `words`", transcript)
    # An alignment may be the answer that ours is judged by, so it gives its words and none of its times.
    words = (label.text for _, label in _in_order(word_tiers) if label.text not in _PAUSES)
    return [replace(whole, words=split_words(words))]


def split_words(texts: Iterable[str]) -> tuple[str, ...]:
    return tuple(word for text in texts for word in text.split())


def _turns(whole: Utterance, tiers: list[Tier]) -> list[Utterance]:
    return [
        replace(
            whole,
            id=f"{whole.id}-{number:04}",
            speaker=speaker or whole.speaker,
            words=tuple(label.text.split()),
            start=max(label.start or 0.0, 0.0),
            end=label.end,
        )
        for number, (speaker, label) in enumerate(_in_order(tiers), 1)
    ]


def _in_order(tiers: list[Tier]) -> list[tuple[str, Label]]:
    """The intervals that hold text, each with its tier's name."""
    spoken = ((tier.name, label) for tier in tiers for label in tier.intervals if label.text)
    return sorted(spoken, key=lambda pair: pair[1].start or 0.0)
