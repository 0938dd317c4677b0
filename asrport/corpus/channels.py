"""Giving each speaker of a recording the channel that their microphone is on."""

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

_STEP_SECONDS = 0.02
_ENOUGH_SECONDS = 30.0
_LEAST_SECONDS = 0.2
_APART_DECIBELS = 10.0
"""How much further one speaker must lean to a channel than another does. Voices before one stereo microphone don't."""
_ACTIVE_DECIBELS = -25.0
_MOST_LIKENESS = 0.5

_Spans = dict[str, list[tuple[float, float]]]


def with_channels(utterances: list[Utterance]) -> list[Utterance]:
    """Only recordings that have several tiers or speakers, and several channels, are listened to."""
    spans: dict[Path, _Spans] = defaultdict(lambda: defaultdict(list))
    for one in utterances:
        if one.end is not None and one.channel is None:
            spans[one.audio][_voice(one)].append((one.start, one.end))
    channels = {audio: channels_of(audio, voices) for audio, voices in spans.items() if len(voices) > 1}
    return [
        replace(one, channel=found[_voice(one)]) if _voice(one) in (found := channels.get(one.audio, {})) else one
        for one in utterances
    ]


def _voice(utterance: Utterance) -> str:
    return utterance.tier or utterance.speaker


def channels_of(audio: Path, voices: _Spans) -> dict[str, int]:
    """The channel of each voice that has one, given when each speaks. The choice is told to the user."""
    try:
        stream = AudioStream(audio)
        if stream.channels == 1:
            return {}
        powers, likeness = _powers(stream, _needed_seconds(voices))
    except InputError:  # named later, when it is read
        return {}
    chosen = _chosen(_levels(voices, powers)) if len(powers) else {}
    if chosen:
        told = ", ".join(f"{voice} on channel {channel + 1}" for voice, channel in chosen.items())
        log.info("%s: each speaker is heard on their own channel: %s", audio, told)
    elif likeness < _MOST_LIKENESS:
        log.warning(
            "%s: its channels differ, but no speaker keeps to one, so they are mixed; "
            "to choose, save each channel as a recording of its own",
            audio,
        )
    return chosen


def _needed_seconds(voices: _Spans) -> float:
    """By when every voice has spoken enough."""
    needed = 0.0
    for spans in voices.values():
        spoken = 0.0
        for start, end in sorted(spans):
            needed, spoken = max(needed, end), spoken + end - start
            if spoken > _ENOUGH_SECONDS:
                break
    return needed


def _powers(stream: AudioStream, seconds: float) -> tuple[Doubles, float]:
    """Each channel's power in each step, and how alike the loudness of the two least alike channels runs."""
    size, steps = round(_STEP_SECONDS * stream.rate), []
    rest: Floats = np.empty((0, stream.channels), np.float32)
    for block in stream.by_channel():
        samples = np.concatenate([rest, block.astype(np.float32)])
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
    """Each channel's decibels while a voice speaks alone or, if it hardly does, how far they rise when it joins in.

    They are measured against the channel's own loud moments, so that its gain does not matter.
    """
    speaking = {voice: np.zeros(len(powers), bool) for voice in voices}
    for voice, spans in voices.items():
        for start, end in spans:
            speaking[voice][round(start / _STEP_SECONDS) : round(end / _STEP_SECONDS)] = True
    talkers, least = np.sum(list(speaking.values()), axis=0), _LEAST_SECONDS / _STEP_SECONDS
    loud = np.quantile(powers, 0.99, axis=0)
    relative = powers / (np.maximum(loud, 0.01 * loud.max()) + 1e-30)
    levels = {}
    for voice, steps in speaking.items():
        alone, without = steps & (talkers == 1), ~steps & (talkers > 0)
        if alone.sum() >= least and (own := _decibels(relative[alone])).max() > _ACTIVE_DECIBELS:
            levels[voice] = own
        elif steps.any() and without.sum() >= least:
            joined = _decibels(relative[steps])
            levels[voice] = np.where(joined > _ACTIVE_DECIBELS, joined - _decibels(relative[without]), -100.0)
    return levels


def _decibels(powers: Doubles) -> Doubles:
    mean: Doubles = 10 * np.log10(powers.mean(axis=0) + 1e-6)
    return mean


def _chosen(levels: dict[str, Doubles]) -> dict[str, int]:
    """A voice has its loudest channel if another voice has another one, and the two lean far enough apart."""
    best = {voice: int(level.argmax()) for voice, level in levels.items()}
    margins: dict[str, float] = defaultdict(lambda: -math.inf)
    for one, other in combinations(levels, 2):
        leans = [float(levels[a][best[a]] - levels[a][best[b]]) for a, b in ((one, other), (other, one))]
        for voice, lean in zip((one, other), leans, strict=True):
            if lean >= _APART_DECIBELS / 4:
                margins[voice] = max(margins[voice], sum(leans))
    chosen = {voice: channel for voice, channel in best.items() if margins[voice] >= _APART_DECIBELS}
    return chosen if len(set(chosen.values())) > 1 else {}
