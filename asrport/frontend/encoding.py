"""A pretrained encoder's part of the features: its output, projected and interpolated to the cepstral frame rate."""

import hashlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from asrport.arrays import Doubles, Floats
from asrport.frontend.encoder.loading import load_encoder
from asrport.frontend.encoder.source import FRAME_SAMPLES, SAMPLE_RATE, EncoderSource
from asrport.frontend.encoder.windows import encode_windows

_LARGEST = float(np.finfo(np.float16).max)
_STEP = FRAME_SAMPLES / SAMPLE_RATE

Encode = Callable[[EncoderSource, Floats], Floats]


def encode(source: EncoderSource, samples: Floats) -> Floats:
    """Return the encoder output for one window, rounded to the cache's float16 so that caching changes no result."""
    return load_encoder(source).run(samples).clip(-_LARGEST, _LARGEST).astype(np.float16).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Encoding:
    """A pretrained encoder and the projection of its output.

    The encoder gives `width` values every 20 ms, and its first frame is centred at `centre` seconds.
    `encoder_projection` is a matrix `[columns, width]`. Without it, the encoder output is used as it is.
    """

    source: EncoderSource
    width: int
    centre: float
    encoder_projection: Floats | None = field(default=None, repr=False)

    @staticmethod
    def of(source: EncoderSource) -> "Encoding":
        """Load the encoder and return its encoding, without a projection."""
        encoder = load_encoder(source)
        return Encoding(source, encoder.width, encoder.centre)

    @cached_property
    def identity(self) -> tuple[object, ...]:
        """Everything that the features depend on."""
        digest = (
            None
            if self.encoder_projection is None
            else hashlib.sha256(self.encoder_projection.astype("<f4").tobytes()).hexdigest()
        )
        return *self.source.key, self.centre, digest

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Encoding) and self.identity == other.identity

    def __hash__(self) -> int:
        return hash(self.identity)

    @property
    def columns(self) -> int:
        """The number of values that the encoder adds to each frame."""
        return self.width if self.encoder_projection is None else len(self.encoder_projection)

    def tapped(self, blocks: Iterable[Floats], run: Encode, outputs: list[Floats]) -> Iterator[Floats]:
        """Yield the blocks of samples unchanged, and append their projected encoder frames to `outputs`.

        The cepstra and the encoder thus share one pass over the audio, and only a window of samples is held.
        """
        pending: deque[Floats] = deque()

        def buffered() -> Iterator[Floats]:
            for block in blocks:
                pending.append(block)
                yield block

        for frames in encode_windows(buffered(), partial(run, self.source)):
            outputs.append(frames if self.encoder_projection is None else frames @ self.encoder_projection.T)
            while pending:
                yield pending.popleft()
        yield from pending

    def fill(self, target: Floats, outputs: list[Floats], times: Doubles) -> None:
        """Write the encoder's frames into `target`, linearly interpolated to `times` (seconds).

        At the encoder's own 20 ms step, a three-state HMM would make every phone last at least 60 ms.
        """
        frames = np.concatenate(outputs)
        places = np.clip((times - self.centre) / _STEP, 0, len(frames) - 1)
        before = places.astype(np.int64)
        after, share = np.minimum(before + 1, len(frames) - 1), (places - before).astype(np.float32)[:, None]
        for start in range(0, len(times), 1024):  # keeps the temporaries small
            rows = slice(start, start + 1024)
            target[rows] = frames[before[rows]] * (1 - share[rows]) + frames[after[rows]] * share[rows]
