"""HTK's lists of models, and the `left-phone+right` names in them."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from asrport.errors import InputError
from asrport.formats.htk.names import split_fields
from asrport.formats.text import read_lines

_TRIPHONE = re.compile(r"(?:([^-+]+)-)?([^-+]+)(?:\+([^-+]+))?")


class Triphone(NamedTuple):
    """A phone and its contexts. A context is empty where the name has none."""

    left: str
    phone: str
    right: str

    def __str__(self) -> str:
        return f"{self.left}{'-' * bool(self.left)}{self.phone}{'+' * bool(self.right)}{self.right}"


def parse_triphone(name: str) -> Triphone:
    """Split `left-phone+right`. A name that does not fit, such as `+breath+`, is a phone with no context."""
    match = _TRIPHONE.fullmatch(name)
    return Triphone(*match.groups("")) if match else Triphone("", name, "")


def read_hmm_list(path: Path) -> dict[str, str]:
    """Return a map from each logical HMM's name to its physical HMM's."""
    models: dict[str, str] = {}
    for number, line in read_lines(path):
        fields = split_fields(line)
        if len(fields) > 2 or fields[0] in ("~o", "~h"):
            raise InputError("is not a line of a model list", "give one name a line, or two if tied", path, number)
        if models.setdefault(fields[0], fields[-1]) != fields[-1]:
            raise InputError(f"{fields[0]} is tied to two models", "remove one of its lines", path, number)
    if not models:
        raise InputError("is empty", "give the list that HVite takes, such as tiedlist or monophones1", path)
    return models


def format_hmm_list(models: Iterable[tuple[str, str]]) -> str:
    """Return an HMM list for (logical, physical) pairs of names, which must need no quotes."""
    return "".join(f"{name}\n" if name == physical else f"{name} {physical}\n" for name, physical in models)
