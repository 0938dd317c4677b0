"""Energy-based VAD and end-pointing: cutting a live stream into utterances by its level above the background."""

from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from asrport.arrays import Floats

PAUSE_SECONDS = 0.4
"""A pause of this length ends an utterance."""

LONGEST_SECONDS = 30.0
"""An utterance is cut here, pause or no pause."""

_STEP_SECONDS = 0.05
_MARGIN_STEPS = 4
_LEAST_LOUD_STEPS = 2
_BACKGROUND_STEPS = 100
_BACKGROUND_PERCENTILE = 15
_ABOVE_BACKGROUND_DB = 10.0
_BELOW_PEAK_DB = 35.0
_QUIETEST_DB = 15.0


def utterances_in(blocks: Iterable[Floats], rate: int) -> Iterator[tuple[int, Floats]]:
    """Yield each utterance as (index of its first sample, samples), with margins, as soon as a pause ends it.

    The result does not depend on how the samples are divided into blocks.
    """
    size, pause = round(_STEP_SECONDS * rate), round(PAUSE_SECONDS / _STEP_SECONDS)
    recent: deque[float] = deque(maxlen=_BACKGROUND_STEPS)
    steps: list[Floats] = []
    levels: list[float] = []
    first, background = 0, 0.0

    def loud() -> list[int]:
        threshold = max(background + _ABOVE_BACKGROUND_DB, max(levels, default=0) - _BELOW_PEAK_DB, _QUIETEST_DB)
        return [index for index, level in enumerate(levels) if level > threshold]

    def utterance(spoken: list[int]) -> Iterator[tuple[int, Floats]]:
        if len(spoken) >= _LEAST_LOUD_STEPS:
            start = max(0, spoken[0] - _MARGIN_STEPS)
            yield (first + start) * size, np.concatenate(steps[start : spoken[-1] + 1 + _MARGIN_STEPS])

    for step in _steps(blocks, size):
        steps.append(step)
        levels.append(10 * float(np.log10(step.var() + 1e-3)))
        recent.append(levels[-1])
        background = sorted(recent)[len(recent) * _BACKGROUND_PERCENTILE // 100]
        spoken = loud()
        if not spoken:
            done = max(0, len(steps) - 2 * pause)  # what is kept may prove loud once the background is known
        elif len(steps) - 1 - spoken[-1] >= pause or len(steps) * _STEP_SECONDS >= LONGEST_SECONDS:
            yield from utterance(spoken)
            done = min(len(steps), spoken[-1] + 1 + _MARGIN_STEPS)
        else:
            continue
        del steps[:done], levels[:done]
        first += done
    yield from utterance(loud())


def _steps(blocks: Iterable[Floats], size: int) -> Iterator[Floats]:
    rest = np.empty(0, np.float32)
    for block in blocks:
        rest = np.concatenate([rest, block])
        whole = len(rest) // size * size
        yield from rest[:whole].reshape(-1, size)
        rest = rest[whole:]
