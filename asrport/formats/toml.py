"""TOML, which our folders' manifests are written in."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from asrport.errors import InputError
from asrport.formats.text import read_text

_SURROGATE = re.compile("[\ud800-\udfff]")


def format_toml(content: Mapping[str, Any]) -> str:
    """A file name that was not Unicode leaves surrogates in a string, and TOML has none."""
    return _SURROGATE.sub("\ufffd", tomli_w.dumps(content))


def read_toml(path: Path, remedy: str) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise InputError(f"is truncated or damaged ({error})", remedy, path) from None
