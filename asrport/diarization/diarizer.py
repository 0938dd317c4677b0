"""Who speaks when in one recording, with the names of any voices that are known."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.special import softmax

from asrport.arrays import Doubles, Floats, Longs
from asrport.corpus.encoder_cache import encode_cached
from asrport.corpus.microphones import Microphone, Microphones
from asrport.corpus.utterance import Utterance
from asrport.diarization.clustering import UNKNOWN, Clusters, cluster
from asrport.diarization.features import (
    BLOCK_SECONDS,
    CEPSTRA,
    RATE,
    Blocks,
    Expansion,
    voice_cepstra,
    whitened_blocks,
    with_levels,
)
from asrport.errors import InputError, Skipped
from asrport.formats.annotation.labels import Label, span_of
from asrport.formats.audio.stream import AudioStream
from asrport.frontend.encoder.source import EncoderSource
from asrport.frontend.encoder.windows import encode_windows
from asrport.frontend.resample import resampled
from asrport.vad.features import CUE_SECONDS, measure_cues
from asrport.vad.file_vad import Span, Vad

_ENROLLED_SECONDS = 40.0
_SAME_VOICE, _SURELY_SAME = 4.0, 1.5  # squared distances between a voice's means in two recordings
_TEMPERATURE = 10.0  # neighbouring frames are far from independent


class Turn(NamedTuple):
    """A stretch of one speaker's speech, in seconds. `confidence`, from 0 to 1, is in who that is."""

    start: float
    end: float
    speaker: str
    confidence: float


class Speech(NamedTuple):
    """What to diarize: the `pieces` of a recording, and its `known` stretches, labelled with their speakers.

    `channel` is None for the mix of all the microphones, whose `powers` then count too. `names` are the people who
    have a tier in the user's file.
    """

    microphones: Microphones
    channel: int | None
    vad: Vad
    pieces: Sequence[Span]
    powers: Doubles | None = None
    known: Sequence[Label] = ()
    names: Sequence[str] = ()


@dataclass(frozen=True)
class Diarizer:
    """The settings of diarization. `enrolled` has frames of each named voice from other recordings."""

    num_speakers: int | None = None
    encoder: EncoderSource | None = None
    enrolled: Mapping[str, Floats] = field(default_factory=dict)

    def turns(self, speech: Speech) -> list[list[Turn]]:
        """Return the turns of each piece, which cover it. A voice that is not known is called `Speaker 1` and so on."""
        mixes = speech.channel is None and bool(speech.microphones.linked)
        source, encoder = speech.microphones.source(speech.channel), None if mixes else self.encoder
        cepstra = voice_cepstra(speech.microphones.mixed(RATE) if mixes else source.samples(RATE))
        known = _without_overlaps(speech.known)
        spans = [(a, min(b, speech.vad.seconds)) for a, b in sorted([*speech.pieces, *map(span_of, known)])]
        steps = [_loud_steps(speech.vad, span, len(cepstra)) for span in spans]
        if not any(map(len, steps)):
            return [[Turn(*piece, "Speaker 1", 0.0)] for piece in speech.pieces]
        expand = Expansion.of(cepstra[np.concatenate(steps)])
        blocks, whiten = whitened_blocks(
            (own, expand(_frames(cepstra[own], own, source, span, encoder)))
            for span, own in zip(spans, steps, strict=True)
            if len(own)
        )
        names, labels = _known_blocks(blocks, known)
        heard = blocks if speech.powers is None else with_levels(blocks, speech.powers)
        clusters = cluster(heard, labels, self.num_speakers, len(speech.names))
        others = {
            name: whiten.halves(expand(frames if encoder else frames[:, :CEPSTRA]))
            for name, frames in self.enrolled.items()
            if name not in names
        }
        named = {voice: (name, 1.0) for voice, name in enumerate(names)}
        named |= _matches(blocks, clusters.voices, len(names), others)
        return _turns(speech.pieces, blocks, clusters, _with_new_names(named, clusters.voices, speech, self.enrolled))


def enrol(utterances: Iterable[Utterance], encoder: EncoderSource | None, skipped: Skipped) -> dict[str, Floats]:
    """Return the frames of the first 40 s or so of each speaker. An unchecked draft names nobody for sure."""
    frames = defaultdict[str, list[Floats]](list)
    for one in (one for one in utterances if not one.draft):
        if sum(map(len, frames[one.speaker])) * CUE_SECONDS < _ENROLLED_SECONDS:
            try:
                stream = AudioStream(one.audio, one.start, one.end, one.channel)
                samples = list(resampled(stream, stream.rate, RATE))
                vad, cepstra = Vad.of(measure_cues(samples, RATE), stream.seconds), voice_cepstra(samples)
                for span in vad.pieces(0, np.inf):
                    own, source = _loud_steps(vad, span, len(cepstra)), Microphone(one.audio, one.channel, one.start)
                    if len(own) and sum(map(len, frames[one.speaker])) * CUE_SECONDS < _ENROLLED_SECONDS:
                        frames[one.speaker].append(_frames(cepstra[own], own, source, span, encoder))
            except InputError as error:
                skipped.add(one.id, error)
    for name in (name for name, parts in frames.items() if not parts):
        skipped.add(name, "no speech was heard in this voice's recordings")
    return {name: np.concatenate(parts) for name, parts in frames.items() if parts}


def _loud_steps(vad: Vad, span: Span, limit: int) -> Longs:
    first, last = (min(max(round(time / CUE_SECONDS), 0), limit) for time in span)
    return first + np.flatnonzero(vad.loud[first:last])


def _frames(cepstra: Floats, steps: Longs, source: Microphone, span: Span, encoder: EncoderSource | None) -> Floats:
    """Return the cepstra of some steps of a span, followed by any encoder's output for them.

    The span is read as recognition reads it, so that the one finds in the cache what the other has encoded.
    """
    if encoder is None:
        return cepstra
    stream = AudioStream(source.audio, span[0] + source.shift, span[1] + source.shift, source.channel)
    windows = encode_windows(resampled(stream, stream.rate, RATE), partial(encode_cached, encoder))
    output = np.concatenate([each[:, : each.shape[1] // (2 if encoder.inner_layer else 1)] for each in windows])
    return np.hstack([cepstra, output.take(steps - round(span[0] / CUE_SECONDS), axis=0, mode="clip")])


def _without_overlaps(labels: Sequence[Label]) -> list[Label]:
    """Return the stretches in which only one of the labels' speakers speaks."""
    edges = sorted((time, step, one.text) for one in labels for time, step in zip(span_of(one), (1, -1), strict=True))
    open_labels, alone = defaultdict[str, int](int), []
    for (time, step, name), (end, _, _) in pairwise(edges):
        open_labels[name] += step
        if len(speaking := [name for name, total in open_labels.items() if total > 0]) == 1 and end > time:
            alone.append(Label(speaking[0], time, end))
    return alone


def _known_blocks(blocks: Blocks, known: Sequence[Label]) -> tuple[list[str], Longs]:
    """Return the names that the labels give to some block, and each block's place among them or `UNKNOWN`."""
    numbers, labels = dict[str, int](), np.full(len(blocks.places), UNKNOWN)
    middles = (blocks.places + 0.5) * BLOCK_SECONDS
    for label in known:
        if (bounds := np.searchsorted(middles, span_of(label)))[1] > bounds[0]:
            labels[slice(*bounds)] = numbers.setdefault(label.text, len(numbers))
    return list(numbers), labels


def _matches(blocks: Blocks, voices: Longs, first: int, others: Mapping[str, Floats]) -> dict[int, tuple[str, float]]:
    """Pair the voices from `first` on with the `others` that are near enough, and give each pair's confidence.

    A voice is the means of two halves of its speech, and the product of the halves' differences has no bias from noise.
    """
    if not others or first > voices.max():
        return {}
    halves = np.array([blocks.halves(voices == voice) for voice in range(first, voices.max() + 1)])
    distances = (halves[:, None] - np.array(list(others.values()))).prod(axis=2).sum(axis=2)
    return {
        first + row: (list(others)[column], float(np.interp(distance, (_SURELY_SAME, _SAME_VOICE), (1, 0.5))))
        for row, column in np.transpose(linear_sum_assignment(np.minimum(distances, _SAME_VOICE))).tolist()
        if (distance := distances[row, column]) < _SAME_VOICE
    }


def _with_new_names(
    named: dict[int, tuple[str, float]], voices: Longs, speech: Speech, enrolled: Iterable[str]
) -> dict[int, tuple[str, float]]:
    """Name the other voices in the order in which they speak. Beside known ones, a lone one gets a lone unused tier."""
    strangers = [voice for voice in dict.fromkeys(voices.tolist()) if voice not in named]
    taken = {*enrolled, *(name for name, _ in named.values()), *(label.text for label in speech.known)}
    unheard = [name for name in speech.names if name not in taken]
    numbered = (name for number in count(1) if (name := f"Speaker {number}") not in {*taken, *speech.names})
    new = unheard if named and len(strangers) == len(unheard) == 1 else numbered
    return named | {voice: (name, 1.0) for voice, name in zip(strangers, new, strict=False)}


def _turns(
    pieces: Sequence[Span], blocks: Blocks, clusters: Clusters, names: Mapping[int, tuple[str, float]]
) -> list[list[Turn]]:
    """Return each piece cut where the voice changes, in the middle of any pause there."""
    middles = (blocks.places + 0.5) * BLOCK_SECONDS

    def turns_in(start: float, end: float) -> Iterator[Turn]:
        first, last = np.searchsorted(middles, (start, end)).tolist()
        first = min(first, len(middles) - 1)
        last = max(last, first + 1)
        changes = (first + 1 + np.flatnonzero(np.diff(clusters.voices[first:last]))).tolist()
        times = [start, *(round(float(middles[at - 1] + middles[at]) / 2, 3) for at in changes), end]
        for span, (low, high) in zip(pairwise(times), pairwise([first, *changes, last]), strict=True):
            name, sureness = names[voice := int(clusters.voices[low])]
            chances = softmax(clusters.scores[low:high].sum(axis=0) / _TEMPERATURE)
            yield Turn(*span, name, sureness * float(chances[voice]))

    return [list(turns_in(*piece)) for piece in pieces]
