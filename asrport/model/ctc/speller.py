"""The network that spells, as a model holds it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from asrport.arrays import Floats


class Attempt(NamedTuple):
    """What was made of an utterance that was held out of training."""

    id: str
    written: str
    heard: str


@dataclass(frozen=True, eq=False)
class Speller:
    """Its first layer is the last rows of the front end's reduction, so its input is the last values of a frame.

    `letters` are its outputs after the blank and the word boundary. In the search, the n-gram of letters counts
    `lm_weight` times and each letter gains `bonus`. `slope` and `offset` calibrate a word's log odds.
    """

    letters: tuple[str, ...]
    lm_weight: float
    bonus: float
    slope: float
    offset: float
    weights: Mapping[str, Floats] = field(default_factory=dict, repr=False)
    held_out: tuple[Attempt, ...] = field(default=(), repr=False)
