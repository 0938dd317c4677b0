"""Running an encoder over a recording of any length, in overlapping windows."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from asrport.arrays import Floats
from asrport.frontend.encoder.source import FRAME_SAMPLES

# In frames. Only the last window is longer than the others, so that it is never a scrap without context.
_WINDOW, _LAST_WINDOW = 750, 1000
# Frames that are only context. w2v-BERT's convolutions look back, so its first frames suffer more than its last.
_BEFORE, _AFTER = 75, 25


def encode_windows(blocks: Iterable[Floats], run: Callable[[Floats], Floats]) -> Iterator[Floats]:
    """Yield the encoder's frames, a window at a time, with the overlaps trimmed.

    They match those that `run` would give for all the samples at once, except that each has seen less context.
    """
    buffer: list[Floats] = []
    length = first = 0
    for block in blocks:
        buffer.append(block)
        length += len(block)
        while length > _LAST_WINDOW * FRAME_SAMPLES:
            samples = _joined(buffer)
            yield run(samples[: _WINDOW * FRAME_SAMPLES])[first : _WINDOW - _AFTER]
            buffer = [samples[(_WINDOW - _AFTER - _BEFORE) * FRAME_SAMPLES :]]
            length, first = len(buffer[0]), _BEFORE
    if length:
        yield run(_joined(buffer))[first:]


def _joined(blocks: list[Floats]) -> Floats:
    return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)
