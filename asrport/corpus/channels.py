"""Channel selection: assigning each speaker of a recording the channel that their microphone is on."""

import math
from collections import defaultdict
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np

from asrport.arrays import Doubles, Floats
from asrport.corpus.utterance import Utterance
from asrport.errors import InputError, log
from asrport.formats.audio.stream import AudioStream

STEP_SECONDS = 0.02
_ENOUGH_SECONDS = 30.0
_MIN_SECONDS = 0.2
_MARGIN_DECIBELS = 10.0
"""How far two speakers' inter-channel level differences must be apart. With one stereo microphone they are closer."""
_ACTIVE_DECIBELS = -25.0
_MAX_CORRELATION = 0.5

_Spans = dict[str, list[tuple[float, float]]]


def with_channels(utterances: list[Utterance]) -> list[Utterance]:
    """Return the utterances, with `channel` set where their speaker has a channel of their own.

    Only recordings that have several tiers or speakers, and several channels, are analysed.
    """
    spans: dict[Path, _Spans] = defaultdict(lambda: defaultdict(list))
    for utt in utterances:
        if utt.end is not None and utt.channel is None:
            spans[utt.audio][_voice(utt)].append((utt.start, utt.end))
    channels = {audio: channels_of(audio, voices) for audio, voices in spans.items() if len(voices) > 1}
    return [
        replace(utt, channel=chosen[_voice(utt)]) if _voice(utt) in (chosen := channels.get(utt.audio, {})) else utt
        for utt in utterances
    ]


def _voice(utterance: Utterance) -> str:
    return utterance.tier or utterance.speaker


def channels_of(audio: Path, voices: _Spans) -> dict[str, int]:
    """Return the channel of each voice (tier or speaker) that has one, given its time spans. Log the choice."""
    try:
        stream = AudioStream(audio)
        if stream.channels == 1:
            return {}
        powers, correlation = channel_powers(stream, _needed_seconds(voices))
    except InputError:  # reported later, when it is read
        return {}
    chosen = own_channels(voices, powers)
    if chosen:
        listing = ", ".join(f"{voice} on channel {channel + 1}" for voice, channel in chosen.items())
        log.info("%s: each speaker is heard on their own channel: %s", audio, listing)
    elif correlation < _MAX_CORRELATION:
        log.warning(
            "%s: its channels differ, but no speaker keeps to one, so they are mixed; "
            "to choose, save each channel as a recording of its own",
            audio,
        )
    return chosen


def own_channels(voices: _Spans, powers: Doubles) -> dict[str, int]:
    """Return the column of `powers` that belongs to each voice that has one, given its time spans."""
    return _assign_channels(_levels(voices, powers)) if len(powers) else {}


def _needed_seconds(voices: _Spans) -> float:
    """Return the time by which every voice has spoken for `_ENOUGH_SECONDS`, or has finished."""
    needed = 0.0
    for spans in voices.values():
        spoken = 0.0
        for start, end in sorted(spans):
            needed, spoken = max(needed, end), spoken + end - start
            if spoken > _ENOUGH_SECONDS:
                break
    return needed


def channel_powers(stream: AudioStream, seconds: float) -> tuple[Doubles, float]:
    """Return the powers `[steps, channels]`, and the lowest correlation between two live channels' envelopes."""
    size, steps = round(STEP_SECONDS * stream.rate), []
    rest: Floats = np.empty((0, stream.channels), np.float32)
    for block in stream.by_channel():
        samples = np.concatenate([rest, block.astype(np.float32) / (32768 if block.dtype == np.int16 else 1)])
        whole = len(samples) // size * size
        steps.append(samples[:whole].reshape(-1, size, stream.channels).var(axis=1, dtype=np.float64))
        rest = samples[whole:]
        if stream.seconds >= seconds:
            break
    powers = np.nan_to_num(np.concatenate([np.empty((0, stream.channels)), *steps]), posinf=0)
    live = np.sqrt(powers[:, powers.sum(axis=0) > 1e-4 * powers.sum()])
    with np.errstate(all="ignore"):
        return powers, float(np.min(np.corrcoef(live.T))) if min(live.shape) > 1 else 1.0


def _levels(voices: _Spans, powers: Doubles) -> dict[str, Doubles]:
    """Return each voice's level on each channel, in dB, while it speaks alone.

    If it hardly speaks alone, the rise in level when it joins in is used instead. Levels are relative to the channel's
    99th percentile, so that its gain does not matter.
    """
    speaking = {voice: np.zeros(len(powers), bool) for voice in voices}
    for voice, spans in voices.items():
        for start, end in spans:
            speaking[voice][round(start / STEP_SECONDS) : round(end / STEP_SECONDS)] = True
    talkers, min_steps = np.sum(list(speaking.values()), axis=0), _MIN_SECONDS / STEP_SECONDS
    loud = np.quantile(powers, 0.99, axis=0)
    relative = powers / (np.maximum(loud, 0.01 * loud.max()) + 1e-30)
    levels = {}
    for voice, steps in speaking.items():
        alone, without = steps & (talkers == 1), ~steps & (talkers > 0)
        if alone.sum() >= min_steps and (solo := _decibels(relative[alone])).max() > _ACTIVE_DECIBELS:
            levels[voice] = solo
        elif steps.any() and without.sum() >= min_steps:
            joined = _decibels(relative[steps])
            levels[voice] = np.where(joined > _ACTIVE_DECIBELS, joined - _decibels(relative[without]), -100.0)
    return levels


def _decibels(powers: Doubles) -> Doubles:
    mean: Doubles = 10 * np.log10(powers.mean(axis=0) + 1e-6)
    return mean


def _assign_channels(levels: dict[str, Doubles]) -> dict[str, int]:
    """Give a voice its loudest channel, if another voice is loudest on another and the margin is wide enough."""
    best = {voice: int(level.argmax()) for voice, level in levels.items()}
    margins: dict[str, float] = defaultdict(lambda: -math.inf)
    for first, second in combinations(levels, 2):
        gaps = [float(levels[a][best[a]] - levels[a][best[b]]) for a, b in ((first, second), (second, first))]
        for voice, gap in zip((first, second), gaps, strict=True):
            if gap >= _MARGIN_DECIBELS / 4:
                margins[voice] = max(margins[voice], sum(gaps))
    chosen = {voice: channel for voice, channel in best.items() if margins[voice] >= _MARGIN_DECIBELS}
    return chosen if len(set(chosen.values())) > 1 else {}
