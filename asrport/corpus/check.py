"""What is wrong with a corpus's sound, found by listening to all of it."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from asrport.corpus.problems import Kind, Problem
from asrport.corpus.signal_quality import Quality, measure_quality
from asrport.corpus.utterance import Utterance
from asrport.errors import InputError
from asrport.formats.audio.stream import check_segment
from asrport.formats.htk.parameters import holds_parameters, read_parameters
from asrport.workers.threads import Workers

SILENT_DECIBELS = -60.0
CLIPPED_SHARE = 0.001
NARROW_DECIBELS = -62.0
WIDE_BAND_RATE = 16_000
OVERLAP_SECONDS = 0.25


@dataclass(frozen=True)
class Listened:
    """Without `seconds` the audio could not be read."""

    seconds: float | None
    problems: tuple[Problem, ...] = ()


def listen_to(utterances: Sequence[Utterance], workers: Workers) -> dict[str, Listened]:
    """By id. Each recording's segments are read in order of time, as videos need."""
    in_time = sorted(utterances, key=lambda one: (one.audio, one.start))
    heard = workers.map(_listen, cache(_stored_seconds), in_time, "check")
    return {utterance.id: listened for utterance, listened in zip(in_time, heard, strict=True)}


def overlaps(utterances: Sequence[Utterance]) -> Iterator[Problem]:
    """The utterances that start while somebody else is still speaking into the same channel."""
    going_on: dict[Path, list[Utterance]] = defaultdict(list)
    for one in sorted((one for one in utterances if one.end is not None), key=lambda one: one.start):
        others = going_on[one.audio] = [other for other in going_on[one.audio] if (other.end or 0) > one.start]
        for other in others:
            seconds = min(one.end or 0, other.end or 0) - one.start
            is_heard = one.channel == other.channel or None in (one.channel, other.channel)
            if seconds >= OVERLAP_SECONDS and is_heard and (one.speaker, one.tier) != (other.speaker, other.tier):
                detail = (
                    f"{one.speaker} overlaps {other.speaker} ({other.id}) for {seconds:.1f} s from {one.start:.1f} s"
                )
                yield Problem(Kind.OVERLAPPING_SPEECH, one.id, detail)
                break
        others.append(one)


def _listen(stored_seconds: Callable[[Path], float], utterance: Utterance) -> Listened:
    try:
        if holds_parameters(utterance.audio):
            length = stored_seconds(utterance.audio)
            check_segment(utterance.start, utterance.end, length, utterance.audio)
            return Listened(min(length, utterance.end or length) - utterance.start)
        quality = measure_quality(utterance)
    except InputError as error:
        return Listened(None, (Problem(Kind.UNREADABLE_AUDIO, utterance.id, str(error)),))
    return Listened(quality.seconds, tuple(Problem(kind, utterance.id, detail) for kind, detail in _faults(quality)))


def _stored_seconds(parameter_file: Path) -> float:
    stored = read_parameters(parameter_file)
    return len(stored.frames) * stored.frame_step


def _faults(quality: Quality) -> Iterator[tuple[Kind, str]]:
    if quality.loudest < SILENT_DECIBELS:
        yield Kind.SILENT_AUDIO, f"never louder than {max(quality.loudest, -120):.0f} dB of full scale"
        return
    if quality.clipped > CLIPPED_SHARE:
        yield Kind.CLIPPED_AUDIO, f"{100 * quality.clipped:.1f} % of the samples are at full scale"
    if quality.rate < WIDE_BAND_RATE:
        yield Kind.NARROW_BAND_AUDIO, f"sampled at {quality.rate} Hz"
    elif quality.upper_band < NARROW_DECIBELS:
        yield Kind.NARROW_BAND_AUDIO, f"sampled at {quality.rate} Hz, but with next to nothing above 4.5 kHz"
