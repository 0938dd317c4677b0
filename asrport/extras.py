"""The command that adds an optional package to this installation, for error messages."""

import re
import sys
from importlib.util import find_spec


def install_remedy(extra: str) -> str:
    """Return the advice for a missing extra. It names the extra's own packages, since asrport is on no index."""
    return f"add the extra {extra} with `{install_command(*_requirements(extra))}`"


def install_command(*arguments: str) -> str:
    """Return a command that installs into the running Python, quoted for both POSIX shells and cmd.exe."""
    if find_spec("pip"):
        words = [sys.executable, "-m", "pip", "install", "--prefer-binary"]
    elif (_distribution_file("INSTALLER") or "").strip() == "uv":
        words = ["uv", "pip", "install", "--python", sys.executable]
    else:
        words = ["pip", "--python", sys.executable, "install", "--prefer-binary"]
    return " ".join(word if re.fullmatch(r"[\w./:\\-]+", word) else f'"{word}"' for word in (*words, *arguments))


def _requirements(extra: str) -> list[str]:
    """Return an extra's requirements, with those of the extras that it includes."""
    pattern = rf"""^Requires-Dist: (.+?) *; extra == ["']{re.escape(extra)}["']$"""
    requirements: list[str] = []
    for requirement in re.findall(pattern, _distribution_file("METADATA") or "", re.MULTILINE):
        included = re.fullmatch(r"asrport\[([\w-]+)]", requirement)
        requirements += _requirements(included[1]) if included else [requirement]
    return requirements or [f".[{extra}]"]  # it runs from a checkout


def _distribution_file(name: str) -> str | None:
    from importlib.metadata import distributions

    return next(filter(None, (each.read_text(name) for each in distributions(name="asrport"))), None)
