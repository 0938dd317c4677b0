"""Forced alignment: the best path of each example through its own words."""

from collections.abc import Iterable
from typing import NamedTuple

from asrport.arrays import Floats
from asrport.lm.network import word_sequence
from asrport.search.alignment import Alignment
from asrport.search.dataset import Example
from asrport.search.graph import ALIGNMENT_BEAM, GraphBuilder


class Forced(NamedTuple):
    """`frames` are those that the densities scored."""

    example: Example
    frames: Floats
    alignment: Alignment


def force_align(builder: GraphBuilder, examples: Iterable[Example], beam: float = ALIGNMENT_BEAM) -> list[Forced]:
    """In order, without the examples that have no path."""
    found = []
    for example in examples:
        frames = example.frames(builder.model)
        if alignment := builder.build(word_sequence(example.words)).align(frames, beam):
            found.append(Forced(example, frames, alignment))
    return found
