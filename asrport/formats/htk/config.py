"""HTK configuration files: `[MODULE:] KEY = value` lines, comments and `#include`."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from asrport.errors import InputError
from asrport.formats.text import read_lines

MAX_INCLUDES = 32

_INCLUDE = re.compile(r'#\s*include\s+"([^"]+)"')
_SETTING = re.compile(r"""(?:\w+\s*:\s*)?(\w+)\s*=\s*(?:"([^"]*)"\s*|'([^']*)'\s*|([^#]*))(?:#.*)?""")


def read_config(path: Path) -> dict[str, str]:
    """Return the settings, with keys in upper case and without their module. Of two with one key, the later wins."""
    return dict(_settings(path, []))


def _settings(path: Path, included: list[Path]) -> Iterator[tuple[str, str]]:
    for number, line in read_lines(path):
        if include := _INCLUDE.match(line):
            included.append(other := path.parent / include[1])
            if len(included) > MAX_INCLUDES:
                raise InputError(f"more than {MAX_INCLUDES} files are included", "look for a loop", path, number)
            if not other.is_file():
                raise InputError(f"the included file {other} is missing", "check the path", path, number)
            yield from _settings(other, included)
        elif setting := _SETTING.fullmatch(line):
            yield setting[1].upper(), setting[2] or setting[3] or (setting[4] or "").strip()
        elif not line.startswith("#"):
            raise InputError(f"{line[:60]!r} is not a setting", "write KEY = value, or begin with #", path, number)


def format_config(config: Mapping[str, str]) -> str:
    """Return a `KEY = value` line for each setting, quoted where needed."""
    return "".join(f"{key} = {_quoted(value)}\n" for key, value in config.items())


def _quoted(value: str) -> str:
    if re.fullmatch(r"""[^\s#"']+""", value):
        return value
    return f"'{value}'" if '"' in value else f'"{value}"'
