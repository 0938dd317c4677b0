"""A pretrained encoder's part of a frame: its output, reduced by a matrix, at the rate of the cepstra."""

import hashlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from asrport.arrays import Doubles, Floats
from asrport.frontend.encoder.loading import load_encoder
from asrport.frontend.encoder.source import FRAME_SAMPLES, SAMPLE_RATE, EncoderSource
from asrport.frontend.encoder.windows import encoded

_LARGEST = float(np.finfo(np.float16).max)
_STEP = FRAME_SAMPLES / SAMPLE_RATE

Encode = Callable[[EncoderSource, Floats], Floats]


def encode(source: EncoderSource, samples: Floats) -> Floats:
    """The frames of one window, rounded to the half precision of the cache, so that the cache changes no result."""
    return load_encoder(source).run(samples).clip(-_LARGEST, _LARGEST).astype(np.float16).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Encoding:
    """The encoder gives `width` values every 20 ms, the first of them for the time `centre`.

    `reduction` has a row of that width for each value that is kept. Without it, all are kept as they are.
    """

    source: EncoderSource
    width: int
    centre: float
    reduction: Floats | None = field(default=None, repr=False)

    @staticmethod
    def of(source: EncoderSource) -> "Encoding":
        encoder = load_encoder(source)
        return Encoding(source, encoder.width, encoder.centre)

    @cached_property
    def identity(self) -> tuple[object, ...]:
        """All that the numbers depend on. The same weights may go by several names."""
        rows = None if self.reduction is None else hashlib.sha256(self.reduction.astype("<f4").tobytes()).hexdigest()
        return self.source.checksum, self.source.layers, self.centre, rows

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Encoding) and self.identity == other.identity

    def __hash__(self) -> int:
        return hash(self.identity)

    @property
    def columns(self) -> int:
        return self.width if self.reduction is None else len(self.reduction)

    def tapped(self, blocks: Iterable[Floats], run: Encode, outputs: list[Floats]) -> Iterator[Floats]:
        """The same blocks. As they pass, `outputs` gains their reduced frames, so only a window of samples is held."""
        passed: deque[Floats] = deque()

        def noted() -> Iterator[Floats]:
            for block in blocks:
                passed.append(block)
                yield block

        for frames in encoded(noted(), partial(run, self.source)):
            outputs.append(frames if self.reduction is None else frames @ self.reduction.T)
            while passed:
                yield passed.popleft()
        yield from passed

    def fill(self, target: Floats, outputs: list[Floats], times: Doubles) -> None:
        """Interpolate the encoder's frames to these times. At its own rate, three states would make a phone 60 ms."""
        frames = np.concatenate(outputs)
        places = np.clip((times - self.centre) / _STEP, 0, len(frames) - 1)
        before = places.astype(np.int64)
        after, share = np.minimum(before + 1, len(frames) - 1), (places - before).astype(np.float32)[:, None]
        for start in range(0, len(times), 1024):  # keeps the temporaries small
            rows = slice(start, start + 1024)
            target[rows] = frames[before[rows]] * (1 - share[rows]) + frames[after[rows]] * share[rows]
