"""Imports go only down the layers, and every command shows how it is used."""

import ast
import subprocess
import sys
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import pytest
from asrport.cli.main import COMMANDS

ROOT = Path(__file__).resolve().parents[1]
LAYERS = [
    {"cli"},
    {"api"},
    {"online"},
    {"keywords"},
    {"transcription"},
    {"combining"},
    {"building"},
    {"porting"},
    {"mapping"},
    {"alignment"},
    {"ctc"},
    {"decoding"},
    {"diarization"},
    {"annotations"},
    {"adaptation"},
    {"training"},
    {"dataset"},
    {"evaluation", "search"},
    {"model", "lm"},
    {"vad"},
    {"corpus", "frontend", "phonetics"},
    {"workers"},
    {"formats"},
    {"_native", "arrays", "errors", "extras"},
]
DEPTH = {part: depth for depth, parts in enumerate(LAYERS) for part in parts}
NAMES = [name for section in COMMANDS.values() for name in section]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).replace("cli.", "asrport.cli.", folder == "cli"): path
    for folder in ("asrport", "cli")
    for path in (ROOT / folder).rglob("*.py")
    if path.name != "__init__.py"
}


@cache
def imports_of(module):
    """Our modules that this one imports, also inside functions and for type checking."""
    names = set()
    for node in ast.walk(ast.parse(MODULES[module].read_bytes())):
        if isinstance(node, ast.ImportFrom):
            names |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
        elif isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
    return names & MODULES.keys()


def test_imports_go_only_down():
    pairs = [(module, other) for module in MODULES for other in imports_of(module)]
    assert len(pairs) > 100
    assert [pair for pair in pairs if DEPTH[pair[1].split(".")[1]] < DEPTH[pair[0].split(".")[1]]] == []


def test_imports_make_no_circle():
    assert len(list(TopologicalSorter({module: imports_of(module) for module in MODULES}).static_order())) > 100


@pytest.mark.parametrize("name", NAMES)
def test_help_has_an_example(name, run):
    assert f"asrport {name} " in run(name, "--help").stdout.partition("Example")[2]


def test_help_loads_no_heavy_library():
    script = "import sys; from asrport.cli.main import asrport as group\n"
    script += "for name in group.list_commands(None): group.get_command(None, name)\n"
    script += "print(*{'numpy', 'scipy', 'dask', 'av', 'onnxruntime'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == []
