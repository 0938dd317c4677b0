"""Changing the sample rate, block by block."""

from collections.abc import Iterable, Iterator

import numpy as np

from asrport.arrays import Floats


def resampled(blocks: Iterable[Floats], rate: float, new_rate: float) -> Iterator[Floats]:
    """Yield blocks of mono samples, resampled from `rate` to `new_rate` hertz."""
    if rate == new_rate:
        yield from blocks
        return
    import soxr

    stream = soxr.ResampleStream(rate, new_rate, 1)
    for block in blocks:
        yield stream.resample_chunk(block)
    yield stream.resample_chunk(np.empty(0, np.float32), last=True)


def concatenated(blocks: Iterable[Floats]) -> Floats:
    """Return the blocks as one array, which is empty if there are none."""
    return np.concatenate([np.empty(0, np.float32), *blocks])
