"""The network on phones, as a model holds it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from asrport.arrays import Floats


@dataclass(frozen=True, eq=False)
class Primer:
    """Its first two outputs are the blank and the word boundary. `columns` has the outputs that stand for each phone.

    A seed's primer is trained on many languages, and is lent like its mixtures. A language's speller starts from it,
    and it gives a second opinion on the sentences that the mixtures find.
    """

    columns: Mapping[str, tuple[int, ...]]
    weights: Mapping[str, Floats] = field(repr=False)
    is_adapted: bool = False

    @staticmethod
    def of(phones: Sequence[str], weights: Mapping[str, Floats], is_adapted: bool) -> "Primer":
        """With an output for each phone in turn, and its file's half precision, so that saving changes no result."""
        halved = {name: own.astype(np.float16).astype(np.float32) for name, own in weights.items()}
        return Primer({name: (column,) for column, name in enumerate(phones, 2)}, halved, is_adapted)

    @property
    def size(self) -> int:
        return len(self.weights["letters.bias"])
