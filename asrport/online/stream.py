"""Recognising live audio: commands and wake phrases, amid pauses and other speech.

The VAD finds stretches of sound. In each, a first pass spots sentences hop by hop, and gives the partial results and
the end-points. Each sentence that it offers is then normalised as a whole, verified, and decoded as a file would be.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Protocol

import numpy as np
import soxr
from numpy.typing import ArrayLike

from asrport.arrays import Floats
from asrport.corpus.cache import ComputedFrames
from asrport.corpus.features import Features, OnlineCmn
from asrport.corpus.utterance import Utterance
from asrport.decoding.decoder import Decoder
from asrport.decoding.timed_words import decode_timed
from asrport.errors import InputError
from asrport.formats.audio.arrays import is_pcm, mono_samples
from asrport.formats.audio.live import PcmDecoder
from asrport.frontend.front_end import FrontEnd
from asrport.lm.paths import path_weights
from asrport.model.hmm.mixtures import Shares
from asrport.online.live_speakers import Speakers
from asrport.online.memory import Memory
from asrport.search.graph import Pruning
from asrport.search.result import REJECTED, StreamResult, Word
from asrport.search.spotting import ACCEPTED_SCORE, Spotted, Spotter
from asrport.vad.stream_vad import LONGEST_SECONDS, PAUSE_SECONDS, StreamVad
from asrport.workers.job import Job
from asrport.workers.threads import Workers

# Lengths are in frames.
_HOP = 10
_WINDOW = 150  # sets the level and the mean of the first pass
_CONTEXT = 6  # the frames that deltas or the projection look ahead
_MARGIN = 20  # kept on each side of a sentence
_FLANK, _GAP = 35, 5  # the sound that a command must stand out from, and how far from it that starts
_IDLE, _IDLE_KEPT = 600, 200  # a first pass that has found nothing for so long starts again, so far back
_AWAKE = 500

_CLOSED_WAIT, _OPEN_WAIT, _ENCODER_PAUSE = 0.2, 0.5, 0.3
_ENCODER_SECONDS = 5.0, 1.5  # the longest stretch of a task that has an end, and the leeway of its cut

_WAKE_SCORE = 11.5  # in place of ACCEPTED_SCORE
_LEARNING_SCORE = -4.0  # how far below acceptance a sentence still adapts the stream, or a new voice might never fit
_ALONE_DB, _LEAST_DB = 12.0, 1.0
# A command that does not stand out is likely a part of talk. One that only just does is masked, and fits worse.
_CONTRASTS_DB, _CONTRAST_SCORES = (0.0, _ALONE_DB, 17.0, 25.0), (-20.0, 4.0, 4.0, 0.0)
_ECHO_DB = 15.0  # what is this far below a sentence just reported is its echo, or a breath
_ODDS_PER_SCORE = 0.5


@dataclass(frozen=True)
class Listener:
    """What the streams of one model and task share. `front_end` gives the frames that the `decoder` takes."""

    decoder: Decoder
    front_end: FrontEnd
    spotter: Spotter
    pruning: Pruning
    cmn_prior: Floats | None

    @property
    def is_closed(self) -> bool:
        """Whether no sentence of the task is the start of another."""
        network = self.spotter.task.network
        return not any(
            arc.source in network.finals or (arc.word is None and arc.target in network.finals) for arc in network.arcs
        )


class HasListener(Protocol):
    """A `Recogniser`."""

    @property
    def listener(self) -> Listener:
        """What its streams share."""


@dataclass
class _FirstPass:
    """The search since frame `origin` of the stream, with the LLRs that it has taken."""

    spotter: Spotter
    origin: int
    pieces: list[Floats] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.search, self.end, self.score = self.spotter.search(), self.origin, 0.0

    def advance(self, ratios: Floats) -> None:
        self.search.advance(ratios)
        self.pieces.append(ratios)
        self.end += len(ratios)

    def placed(self, words: tuple[str, ...]) -> Spotted | None:
        found = self.spotter.placed(words, np.concatenate(self.pieces)) if words else None
        return found and _shifted(found, self.origin)

    def since(self, frame: int) -> "_FirstPass":
        later = _FirstPass(self.spotter, frame)
        later.advance(np.concatenate(self.pieces)[frame - self.origin :])
        return later


class Stream:
    """One source of live audio. It holds all the state, so a recogniser can serve many, each on one thread at a time.

    `Recogniser.stream` makes it. No final result depends on the sizes of the pieces that it is fed.
    """

    def __init__(
        self, listener: Listener, rate: int, wait: float | None, wake: Listener | None, sensitivity: float
    ) -> None:
        self._command, self._wake, self._asked_wait, self._sensitivity = listener, wake, wait, sensitivity
        self._front_end = front_end = listener.front_end
        self._model, self._source_rate, self._rate = listener.decoder.model, rate, front_end.sample_rate or rate
        self._step = round(front_end.frame_step * self._rate)
        self._seconds = self._step / self._rate
        self._resampler = soxr.ResampleStream(rate, self._rate, 1) if rate != self._rate else None
        if front_end.encoding:
            longest, leeway = _ENCODER_SECONDS if listener.is_closed else (LONGEST_SECONDS, _ENCODER_SECONDS[1])
            self._vad = StreamVad(self._rate, max(self._wait, _ENCODER_PAUSE), longest, leeway)
        else:
            self._vad = StreamVad(self._rate, self._wait + PAUSE_SECONDS, LONGEST_SECONDS, _ENCODER_SECONDS[1])
        self._pcm, self._speaker = PcmDecoder(), Speakers(self._model, Memory()).named("")
        self._cmn = OnlineCmn(front_end)
        self._waiting = self._samples = np.empty(0, np.float32)
        self._dropped = 0  # samples before `_samples`
        self._encoded: tuple[int, Floats] | None = None  # a stretch's first frame and its frames, with an encoder
        self._pass: _FirstPass | None = None
        self._settled = 0  # no frame before this is searched again
        self._reported = self._awake_until = 0  # the frames at which the last sentence and the wait for a command end

    def feed(self, audio: ArrayLike | bytes | bytearray | memoryview) -> list[StreamResult]:
        """Take the next samples, as an array or as 16-bit little-endian bytes, and return the utterances they end."""
        return self._take(self._pcm(audio) if is_pcm(audio) else mono_samples(audio, is_piece=True))

    def flush(self) -> list[StreamResult]:
        """End any utterance at once, and return it. The stream may be fed again."""
        results: list[StreamResult] = []
        if self._resampler:
            results += self._hops(self._resampler.resample_chunk(np.empty(0, np.float32), last=True))
            self._resampler.clear()
        rest, self._waiting = self._waiting, self._waiting[:0]
        return [*results, *self._hop(rest, is_last=True)]

    @property
    def partial(self) -> StreamResult | None:
        """The words so far of the utterance under way, which may yet change or be rejected, or None."""
        best = self._pass.search.partial() if self._pass else None
        if not (self._pass and best and (found := self._pass.placed(best.words))) or found.score < _LEARNING_SCORE:
            return None
        chance, spelled = _chance(found.score), self._pass.spotter.task.spelled
        words = [
            Word(text, first * self._seconds, last * self._seconds, chance)
            for word, (first, last) in zip(found.words, found.spans, strict=True)
            for text in spelled([word])
        ]
        return self._result(words, found.spans[0][0], self._pass.end, final=False)

    def results(self, blocks: Iterable[Floats], with_partial: bool = False) -> Iterator[StreamResult]:
        """Yield the results of a live source, and each new partial one if asked. An empty block flushes."""
        shown = ""
        for block in blocks:
            for result in self._take(block) if len(block) else self.flush():
                shown = ""
                yield result
            if with_partial and (partial := self.partial) and partial.text != shown:
                shown = partial.text
                yield partial
        yield from self.flush()

    def switch(self, recogniser: HasListener) -> None:
        """Go on with the task of another recogniser of the same model, and keep what is known of the voice."""
        listener = recogniser.listener
        if (
            listener.front_end != self._front_end
            or listener.spotter.mixtures.dimension != self._model.mixtures.dimension
        ):
            raise InputError(
                "the recogniser has another front end", "give one of the same model, or start a new stream"
            )
        self._command, self._pass = listener, None

    @property
    def _wait(self) -> float:
        usual = _CLOSED_WAIT if self._command.is_closed else _OPEN_WAIT
        return usual if self._asked_wait is None else self._asked_wait

    def _listener(self, frame: int) -> Listener:
        return self._wake if self._wake and frame >= self._awake_until else self._command

    def _needs_pauses(self, listener: Listener) -> bool:
        """Whether a sentence must stand out from the sound around it, as a command does."""
        return listener is not self._wake and listener.spotter.task.ngram is None

    def _take(self, samples: Floats) -> list[StreamResult]:
        return self._hops(self._resampler.resample_chunk(samples) if self._resampler else samples)

    def _hops(self, samples: Floats) -> list[StreamResult]:
        samples, size = np.concatenate([self._waiting, samples]), _HOP * self._step
        whole = len(samples) // size * size
        self._waiting = samples[whole:].copy()
        return [result for hop in samples[:whole].reshape(-1, size) for result in self._hop(hop)]

    def _hop(self, samples: Floats, is_last: bool = False) -> Iterator[StreamResult]:
        self._samples = np.concatenate([self._samples, samples])
        now = (self._dropped + len(self._samples)) // self._step
        for start, stretch in self._vad.feed(samples) + (self._vad.flush() if is_last else []):
            yield from self._end_stretch(start // self._step, (start + len(stretch)) // self._step)
        onset = self._vad.onset
        if onset is None:
            self._pass = None
        elif not self._front_end.encoding:
            yield from self._advance(onset // self._step, now)
        needed = self._pass.origin if self._pass else now if onset is None else onset // self._step
        if (unused := (needed - 2 * _WINDOW) * self._step - self._dropped) > 0:
            self._samples, self._dropped = self._samples[unused:], self._dropped + unused

    def _end_stretch(self, first: int, last: int) -> Iterator[StreamResult]:
        """Yield what is left in a stretch of sound. If it held no sentence at all, it is one rejected utterance."""
        if self._front_end.encoding:  # the encoder needs the whole stretch, so the first pass runs only now
            self._encoded = None
            self._encoded = first, self._frames(first, last)
            for now in range(first + _WINDOW, last - _HOP, _HOP):
                yield from self._advance(first, now)
        start = max(first, self._settled, self._pass.origin if self._pass else 0)
        if self._pass and (best := self._pass.search.partial()) and not best.words:
            start = max(start, last - _IDLE_KEPT)
        while results := list(self._verified(self._listener(start), start, last)):
            yield from results
            start = self._settled
        if self._reported <= first:
            yield self._result([], first, last)
        self._pass, self._settled = None, max(self._settled, last)

    def _advance(self, onset: int, now: int) -> Iterator[StreamResult]:
        """Take the first pass up to the frame `now`, and yield a sentence that has been over for long enough."""
        if self._pass is None:
            origin = max(onset, self._settled, self._dropped // self._step)
            self._pass = _FirstPass(self._listener(origin).spotter, origin)
        state = self._pass
        listener = self._wake if self._wake and state.spotter is self._wake.spotter else self._command
        first = max(onset, min(state.end - _CONTEXT, now - _WINDOW), self._dropped // self._step)
        frames = self._frames(first := min(first, state.end), now)
        if len(frames) - _CONTEXT <= state.end - first:
            return
        lead = max(0, state.end - first - _CONTEXT)
        centred = self._model.project(frames[lead:] - self._mean(frames))[state.end - first - lead : -_CONTEXT]
        state.advance(state.spotter.ratios(self._speaker.adapted(centred)))
        best = state.search.partial()
        words, score = (best.words, best.score) if best else ((), state.score)
        is_paused, state.score = score <= state.score + 1e-2, score
        if is_paused and (found := state.placed(words)):
            start, end, task = found.spans[0][0], found.spans[-1][1], state.spotter.task
            is_whole = task.ngram or np.isfinite(path_weights(task.network, [words])[0])
            wait = _CLOSED_WAIT if listener is self._wake else self._wait + (0 if is_whole else PAUSE_SECONDS)
            if (now - end) * self._seconds >= wait:
                self._pass = state.since(end)
                if not self._needs_pauses(listener) or self._contrast(start, end, now) >= _LEAST_DB:
                    yield from self._verified(listener, max(start - _MARGIN, onset, self._settled), now)
        elif not words and listener is not self._listener(state.end - _IDLE_KEPT // 2) and listener is self._command:
            self._pass, self._settled = None, max(self._settled, state.end - _IDLE_KEPT // 2)
        elif not words and state.end - state.origin > _IDLE:
            self._pass = state.since(state.end - _IDLE_KEPT)

    def _verified(self, listener: Listener, first: int, last: int) -> Iterator[StreamResult]:
        """Yield the sentence in these frames, if it beats the filler by enough, and adapt to its speaker."""
        if last - first < _MARGIN or self._peak(first, last) < self._peak(first - _WINDOW, self._reported) - _ECHO_DB:
            return
        frames = self._frames(first, last)
        mean = self._mean(frames)
        centred = self._model.project(frames - mean)
        if not (found := listener.spotter.spot(self._speaker.adapted(centred))):
            return
        start, end = found.spans[0][0], found.spans[-1][1]
        score = found.score - (_WAKE_SCORE if listener is self._wake else ACCEPTED_SCORE)
        if self._needs_pauses(listener):
            score += float(np.interp(self._contrast(first + start, first + end, last), _CONTRASTS_DB, _CONTRAST_SCORES))
        cut = slice(max(0, start - _MARGIN), end + _MARGIN)
        is_accepted = score + self._sensitivity >= 0
        words = self._decoded(listener, frames[cut], mean, first + cut.start) if is_accepted else []
        if score >= _LEARNING_SCORE:
            mixtures, states = listener.spotter.mixtures, Shares.whole(found.path.states[start:end])
            spoken = centred[start:end]
            self._speaker.learn(spoken, mixtures, mixtures.share_out(self._speaker.adapted(spoken), states))
            self._cmn.sums = self._cmn.sums_with(frames)
        if words:
            self._settled = self._reported = first + end
            self._pass, self._awake_until = None, first + end + _AWAKE if listener is self._wake else 0
            words = [replace(word, confidence=word.confidence * _chance(score)) for word in words]
            yield self._result(words, first + start, first + end)

    def _decoded(self, listener: Listener, frames: Floats, mean: Floats, first: int) -> list[Word]:
        utterance = Utterance("stream", Path(), "speaker", None, "stream", start=first * self._seconds)
        held = Features.held(self._front_end, utterance, ComputedFrames(frames, len(frames) * self._seconds, False))
        decoder = replace(listener.decoder, transform=self._speaker.transform)
        return decode_timed(decoder, [replace(held, mean=mean)], listener.pruning, Job(Workers(1)))[0].words

    def _frames(self, first: int, last: int) -> Floats:
        if self._encoded:
            return self._encoded[1][first - self._encoded[0] : last - self._encoded[0]]
        return self._front_end.uncentred([self._sound(first, last)], self._rate)

    def _sound(self, first: int, last: int) -> Floats:
        return self._samples[max(0, first * self._step - self._dropped) : max(0, last * self._step - self._dropped)]

    def _mean(self, frames: Floats) -> Floats:
        return self._front_end.smoothed_mean(frames, self._command.cmn_prior, self._cmn.sums)

    def _contrast(self, start: int, end: int, now: int) -> float:
        """Return how many decibels these frames stand above the sound on either side: few, inside running speech."""
        earliest, peak = start - _GAP - _FLANK, self._peak  # a sentence just reported counts as if it were quieter
        before = max(peak(max(earliest, self._reported), start - _GAP), peak(earliest, start - _GAP) - _ALONE_DB)
        return peak(start, end) - max(before, peak(end + _GAP, min(now, end + _GAP + _FLANK)))

    def _peak(self, first: int, last: int) -> float:
        sound, size = self._sound(first, last), _GAP * self._step
        return 10 * math.log10(sound[: len(sound) // size * size].reshape(-1, size).var(axis=1).max(initial=1e-3))

    def _result(self, words: list[Word], first: int, last: int, final: bool = True) -> StreamResult:
        start, end = (
            (float(words[0].start), float(words[-1].end)) if words else (first * self._seconds, last * self._seconds)
        )
        doubts = () if words else (REJECTED,)
        return StreamResult(f"{start:.2f}-{end:.2f}", "speaker", tuple(words), doubts, start, end, final)


def _shifted(found: Spotted, frames: int) -> Spotted:
    return found._replace(spans=[(first + frames, last + frames) for first, last in found.spans])


def _chance(score: float) -> float:
    return (1 + math.tanh(_ODDS_PER_SCORE * score / 2)) / 2
