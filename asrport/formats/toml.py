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
    """Return TOML text. Surrogates, which come from file names that are not Unicode, become U+FFFD."""
    escaped = tomli_w.dumps(content).replace("\u200b", "\\u200b")  # or the reader would drop it as invisible
    return _SURROGATE.sub("\ufffd", escaped)


def read_toml(path: Path, remedy: str) -> dict[str, Any]:
    """Read a TOML file. A damaged one is refused with `remedy`."""
    try:
        return tomllib.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise InputError(f"is truncated or damaged ({error})", remedy, path) from None
