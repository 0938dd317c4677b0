"""Checks on a corpus's audio: unreadable, silent, clipped or narrow-band recordings, and overlapping speech."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from asrport.corpus.problems import Kind, Problem
from asrport.corpus.signal_quality import Quality, measure_quality
from asrport.corpus.utterance import Utterance
from asrport.errors import InputError
from asrport.formats.audio.stream import audio_info, check_segment
from asrport.formats.htk.parameters import holds_parameters, read_parameters
from asrport.workers.threads import Workers

SILENT_DECIBELS = -60.0
CLIPPED_SHARE = 0.001
NARROW_DECIBELS = -62.0
WIDE_BAND_RATE = 16_000
OVERLAP_SECONDS = 0.25
MAX_WORDS_PER_SECOND, SPARE_WORDS = 50, 200


@dataclass(frozen=True)
class AudioCheck:
    """An utterance's duration and audio problems. `seconds` is None if the audio could not be read."""

    seconds: float | None
    problems: tuple[Problem, ...] = ()


def check_audio(utterances: Sequence[Utterance], workers: Workers) -> dict[str, AudioCheck]:
    """Decode and check every utterance's audio, and return the results by id.

    Each recording's segments are read in order of time, as videos need.
    """
    in_time = sorted(utterances, key=lambda utt: (utt.audio, utt.start))
    results = workers.map(_check_utterance, cache(_stored_seconds), in_time, "check")
    return {utterance.id: result for utterance, result in zip(in_time, results, strict=True)}


def overlaps(utterances: Sequence[Utterance]) -> Iterator[Problem]:
    """Yield a problem for each utterance that starts while somebody else is still speaking on the same channel."""
    active: dict[Path, list[Utterance]] = defaultdict(list)
    for utt in sorted((utt for utt in utterances if utt.end is not None), key=lambda utt: utt.start):
        others = active[utt.audio] = [other for other in active[utt.audio] if (other.end or 0) > utt.start]
        for other in others:
            seconds = min(utt.end or 0, other.end or 0) - utt.start
            audible = utt.channel == other.channel or None in (utt.channel, other.channel)
            if seconds >= OVERLAP_SECONDS and audible and (utt.speaker, utt.tier) != (other.speaker, other.tier):
                detail = (
                    f"{utt.speaker} overlaps {other.speaker} ({other.id}) for {seconds:.1f} s from {utt.start:.1f} s"
                )
                yield Problem(Kind.OVERLAPPING_SPEECH, utt.id, detail)
                break
        others.append(utt)


def overlong_reason(utterance: Utterance) -> str | None:
    """Return why a transcript is far too long to be that of its audio, or None. Aligning it would take minutes."""
    if (count := len(utterance.words or ())) <= SPARE_WORDS:
        return None
    try:
        audio = utterance.audio
        end = utterance.end or (_stored_seconds(audio) if holds_parameters(audio) else audio_info(audio).seconds)
    except InputError:  # reported later, when it is read
        return None
    if count <= SPARE_WORDS + MAX_WORDS_PER_SECOND * (seconds := end - utterance.start):
        return None
    return f"{seconds:.2f} s is too short for its {count} words; check the transcript"


def _check_utterance(stored_seconds: Callable[[Path], float], utterance: Utterance) -> AudioCheck:
    try:
        if holds_parameters(utterance.audio):
            length = stored_seconds(utterance.audio)
            check_segment(utterance.start, utterance.end, length, utterance.audio)
            return AudioCheck(min(length, utterance.end or length) - utterance.start)
        quality = measure_quality(utterance)
    except InputError as error:
        return AudioCheck(None, (Problem(Kind.UNREADABLE_AUDIO, utterance.id, str(error)),))
    return AudioCheck(quality.seconds, tuple(Problem(kind, utterance.id, detail) for kind, detail in _faults(quality)))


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
