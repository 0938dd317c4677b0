"""A label: what MLFs, label files and TextGrids all hold."""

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


def words_of(labels: Sequence[Label]) -> list[str]:
    """The auxiliary labels if there are any, and else the labels themselves."""
    return [label.word for label in labels if label.word] or [label.text for label in labels]
