"""The CTC head (Graves et al., "Connectionist Temporal Classification"), on characters or on phones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from asrport.arrays import Floats
from asrport.frontend.front_end import FrontEnd
from asrport.model.ctc.network import NetworkConfig, Weights, log_posteriors
from asrport.model.ctc.units import Units

HeadKind = Literal["characters", "phones"]


class HeldOutResult(NamedTuple):
    """The transcript of an utterance that was held out of training, and what was recognised in it."""

    id: str
    reference: str
    hypothesis: str


@dataclass(frozen=True, eq=False)
class CtcHead:
    """One or more small networks on an encoder's output, whose posteriors are averaged.

    `phone_units` has the columns that stand for each of the model's phones. A head that came from a seed keeps the
    seed's units, so a phone may have several.
    """

    config: NetworkConfig
    units: Units
    networks: tuple[Weights, ...] = field(repr=False)
    phone_units: Mapping[str, tuple[int, ...]] = field(default_factory=dict, repr=False)
    held_out: tuple[HeldOutResult, ...] = field(default=(), repr=False)

    @staticmethod
    def trained(config: NetworkConfig, units: Units, networks: Sequence[Weights], of_phones: bool) -> "CtcHead":
        """Return a head whose weights are rounded to half precision, which halves its file."""
        rounded = ({name: np.float32(np.float16(values)) for name, values in one.items()} for one in networks)
        phone_units = {name: (units.columns[name],) for name in units.symbols if of_phones}
        return CtcHead(config, units, tuple(rounded), phone_units)

    def front_end(self, base: FrontEnd) -> FrontEnd:
        """Return a front end whose frames are those of `base` followed by this head's input layers.

        The encoder's whole output is too wide to keep for a corpus, so the layer that narrows it is applied at once.
        """
        assert base.encoding is not None and base.encoding.encoder_projection is not None
        rows = np.vstack([base.encoding.encoder_projection, *(weights["input"].T for weights in self.networks)])
        return base.with_encoding(replace(base.encoding, encoder_projection=rows))

    def log_probs(self, frames: Floats) -> Floats:
        """Return each unit's log posterior, for every `config.stride`-th of the centred frames of `front_end`."""
        count = len(self.networks)
        inputs = np.split(frames[:: self.config.stride, -count * self.config.width :], count, axis=1)
        each = [log_posteriors(self.config, *pair) for pair in zip(self.networks, inputs, strict=True)]
        return np.asarray(np.logaddexp.reduce(each) - np.log(count), np.float32)
