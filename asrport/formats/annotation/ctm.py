"""NIST's time-marked words: `recording channel start duration word [confidence]`."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from asrport.errors import InputError
from asrport.formats.annotation.labels import NUMBER
from asrport.formats.file_names import utterance_ids
from asrport.formats.text import numbered_lines, read_text

_LAYOUT = "a line is `recording channel start duration word [confidence]`"


class CtmWord(NamedTuple):
    """One line of a CTM file, with times in seconds."""

    recording: str
    channel: str
    start: float
    duration: float
    word: str
    confidence: float | None = None
    speaker: str = ""


def read_ctm(path: Path) -> list[CtmWord]:
    """Read a CTM file, as `parse_ctm` does."""
    return parse_ctm(read_text(path), path)


def parse_ctm(text: str, path: Path) -> list[CtmWord]:
    """Return the words in order. A mark such as `<ALT_BEGIN>` is a word of no length where the last word ended."""
    words: list[CtmWord] = []
    for number, line in numbered_lines(text):
        if line.startswith(";;"):
            continue
        fields = line.split()
        if len(fields) < 5:
            raise InputError(f"has {len(fields)} fields and needs at least 5", _LAYOUT, path, number)
        recording, channel, start, duration, word, *rest = fields
        if start == duration == "*":
            follows = words and words[-1][:2] == (recording, channel)
            times = (words[-1].start + words[-1].duration if follows else 0.0), 0.0
        elif NUMBER.fullmatch(start) and NUMBER.fullmatch(duration):  # sclite takes negative durations too
            times = float(start), float(duration)
        else:
            raise InputError(f"`{start[:40]} {duration[:40]}` is not a start and a duration", _LAYOUT, path, number)
        confidence = float(rest[0]) if rest and NUMBER.fullmatch(rest[0]) else None
        if rest and confidence is None and rest[0].upper() not in ("NA", "<NA>", "-", "*"):
            raise InputError(f"`{rest[0][:40]}` is not a confidence", _LAYOUT, path, number)
        words.append(CtmWord(recording, channel, *times, word, confidence))
    return words


def for_sclite(words: Sequence[CtmWord]) -> list[CtmWord]:
    """Return the words sorted by recording, channel and time, with recordings renamed by `utterance_ids`."""
    recordings = list(dict.fromkeys(word.recording for word in words))
    names = dict(zip(recordings, utterance_ids(recordings), strict=True))
    words = [word._replace(recording=names[word.recording]) for word in words]
    return sorted(words, key=lambda word: word[:3])


def format_ctm(words: Iterable[CtmWord]) -> str:
    """Return the text of a CTM file. Spaces inside a name become `_`, since the format has no quoting.

    A speaker follows the confidence and the type `lex`, as in NIST's Rich Transcription evaluations.
    """
    return "".join(
        f"{'_'.join(word.recording.split())} {word.channel} {word.start:.3f} {word.duration:.3f} "
        f"{'_'.join(word.word.split())}{'' if word.confidence is None else f' {word.confidence:.3f}'}"
        f"{' lex ' * bool(word.speaker)}{'_'.join(word.speaker.split())}\n"
        for word in words
    )
