"""A recording of any length through an encoder, in overlapping windows."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from asrport.arrays import Floats
from asrport.frontend.encoder.source import FRAME_SAMPLES

# In frames. Only the last window is longer than the others, so that it is never a scrap without context.
_WINDOW, _LAST_WINDOW = 750, 1000
# Frames that are only context. w2v-BERT's convolutions look back, so its first frames suffer more than its last.
_BEFORE, _AFTER = 75, 25


def encoded(blocks: Iterable[Floats], run: Callable[[Floats], Floats]) -> Iterator[Floats]:
    """The frames that `run` would give for all the samples at once, but for the context that each has seen."""
    held: list[Floats] = []
    length = first = 0
    for block in blocks:
        held.append(block)
        length += len(block)
        while length > _LAST_WINDOW * FRAME_SAMPLES:
            samples = _joined(held)
            yield run(samples[: _WINDOW * FRAME_SAMPLES])[first : _WINDOW - _AFTER]
            held = [samples[(_WINDOW - _AFTER - _BEFORE) * FRAME_SAMPLES :]]
            length, first = len(held[0]), _BEFORE
    if length:
        yield run(_joined(held))[first:]


def _joined(blocks: list[Floats]) -> Floats:
    return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)
