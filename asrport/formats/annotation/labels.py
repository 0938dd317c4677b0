"""Labels and tiers of them: what MLFs, label files, TextGrids and ELAN files all hold."""

import re
from collections.abc import Sequence
from typing import NamedTuple

NUMBER = re.compile(r"[-+]?(?:[0-9]{1,40}(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]{1,2})?")
"""A finite number. Python's `float` would also take the words `nan` and `infinity`."""


class Label(NamedTuple):
    """Times are in seconds. `word` is HTK's auxiliary label: the word that starts with this phone."""

    text: str
    start: float | None = None
    end: float | None = None
    score: float | None = None
    word: str | None = None


class Tier(NamedTuple):
    """Only ELAN gives the fields after `intervals`. `kind` is the tier's type, and `ids` names each interval."""

    name: str
    intervals: list[Label]
    participant: str = ""
    parent: str | None = None
    kind: str = ""
    has_vocabulary: bool = False
    ids: tuple[str, ...] = ()


def words_of(labels: Sequence[Label]) -> list[str]:
    """The auxiliary labels if there are any, and else the labels themselves."""
    return [label.word for label in labels if label.word] or [label.text for label in labels]
