"""Energy-based VAD and end-pointing: cutting a live stream into utterances by its level above the background."""

from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from asrport.arrays import Floats

PAUSE_SECONDS = 0.4
"""A pause of this length ends an utterance."""

LONGEST_SECONDS = 30.0
"""An utterance is cut here, pause or no pause."""

STEP_SECONDS = 0.05
_MARGIN_STEPS = 4
_LEAST_LOUD_STEPS = 2
_BACKGROUND_STEPS = 100
_BACKGROUND_PERCENTILE = 15
_ABOVE_BACKGROUND_DB = 10.0
_BELOW_PEAK_DB = 35.0
_QUIETEST_DB = 15.0


class StreamVad:
    """Takes samples as they come, and returns each utterance as (index of its first sample, samples), with margins.

    One that reaches `longest` seconds is cut at the quietest place of its last `leeway` seconds. No result depends on
    how the samples are divided into blocks.
    """

    def __init__(
        self, rate: int, pause: float = PAUSE_SECONDS, longest: float = LONGEST_SECONDS, leeway: float = 0.0
    ) -> None:
        self._size = round(STEP_SECONDS * rate)
        self._pause, self._longest, self._leeway = (round(one / STEP_SECONDS) for one in (pause, longest, leeway))
        self._recent: deque[float] = deque(maxlen=_BACKGROUND_STEPS)
        self._steps: list[Floats] = []
        self._levels: list[float] = []
        self._rest = np.empty(0, np.float32)
        self._first = 0
        self._spoken: list[int] = []

    @property
    def onset(self) -> int | None:
        """The first sample of the utterance under way, or None in a pause."""
        return self._first + max(0, self._spoken[0] - _MARGIN_STEPS) * self._size if self._spoken else None

    def feed(self, samples: Floats) -> list[tuple[int, Floats]]:
        """Return the utterances that these samples end."""
        rest = np.concatenate([self._rest, samples])
        whole = len(rest) // self._size * self._size
        self._rest = rest[whole:]
        return [utterance for step in rest[:whole].reshape(-1, self._size) for utterance in self._step(step)]

    def flush(self) -> list[tuple[int, Floats]]:
        """End the utterance under way, if there is one, and return it."""
        ended = self._cut(len(self._steps))
        self._first, self._rest = self._first + len(self._rest), self._rest[:0]
        return ended

    def _step(self, step: Floats) -> list[tuple[int, Floats]]:
        self._steps.append(step)
        self._levels.append(10 * float(np.log10(step.var() + 1e-3)))
        self._recent.append(self._levels[-1])
        self._spoken, count = self._loud(), len(self._steps)
        if not self._spoken:
            return self._cut(
                max(0, count - 2 * self._pause)
            )  # what is kept may prove loud once the background is known
        if count - 1 - self._spoken[-1] >= self._pause:
            return self._cut(min(count, self._spoken[-1] + 1 + _MARGIN_STEPS))
        if count < self._longest:
            return []
        if self._leeway:
            smoothed = np.convolve(self._levels[-self._leeway :], np.ones(2 * _MARGIN_STEPS), "valid")
            return self._cut(count - self._leeway + int(smoothed.argmin()) + _MARGIN_STEPS)
        return self._cut(min(count, self._spoken[-1] + 1 + _MARGIN_STEPS))

    def _loud(self) -> list[int]:
        background = sorted(self._recent)[len(self._recent) * _BACKGROUND_PERCENTILE // 100]
        threshold = max(background + _ABOVE_BACKGROUND_DB, max(self._levels) - _BELOW_PEAK_DB, _QUIETEST_DB)
        return [index for index, level in enumerate(self._levels) if level > threshold]

    def _cut(self, count: int) -> list[tuple[int, Floats]]:
        """Drop the first `count` steps, and return their speech, if there is enough."""
        spoken, ended = [index for index in self._spoken if index < count], []
        if len(spoken) >= _LEAST_LOUD_STEPS:
            start, end = max(0, spoken[0] - _MARGIN_STEPS), min(count, spoken[-1] + 1 + _MARGIN_STEPS)
            ended.append((self._first + start * self._size, np.concatenate(self._steps[start:end])))
        del self._steps[:count], self._levels[:count]
        self._first += count * self._size
        self._spoken = [index - count for index in self._spoken if index >= count]
        return ended


def utterances_in(blocks: Iterable[Floats], rate: int) -> Iterator[tuple[int, Floats]]:
    """Yield each utterance as soon as a pause ends it. An empty block, from a stalled source, also ends it."""
    vad = StreamVad(rate)
    for block in blocks:
        yield from vad.feed(block) if len(block) else vad.flush()
    yield from vad.flush()
