"""Imports go only down the layers, and every command shows how it is used."""

import ast
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest
from asrport.cli.main import COMMANDS

ROOT = Path(__file__).resolve().parents[1]
LAYERS = [
    {"cli"},
    {"api"},
    {"online"},
    {"combining"},
    {"building"},
    {"porting"},
    {"mapping"},
    {"recognition"},
    {"neural"},
    {"adaptation"},
    {"training"},
    {"evaluation", "search"},
    {"model", "lm"},
    {"corpus", "frontend", "phonetics"},
    {"workers"},
    {"formats"},
    {"_native", "arrays", "errors", "__init__", "__version__"},
]
DEPTH = {part: depth for depth, parts in enumerate(LAYERS) for part in parts}
NAMES = [name for section in COMMANDS.values() for name in section]


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names = ((prefix + alias.name).split(".") for alias in node.names)
            yield from (name[1] for name in names if name[0] == "asrport" and len(name) > 1)


def test_imports_go_only_down():
    owners = {path: path.relative_to(ROOT).parts[1].removesuffix(".py") for path in ROOT.glob("asrport/**/*.py")}
    owners[ROOT / "asrport" / "__init__.py"] = "api"
    imports = [(path, own, part) for path, own in owners.items() for part in imported_parts(path)]
    assert len(imports) > 100
    assert [f"{path} imports {part}" for path, own, part in imports if DEPTH[part] < DEPTH[own]] == []


@pytest.mark.parametrize("name", NAMES)
def test_help_has_an_example(name, run):
    assert f"asrport {name} " in run(name, "--help").stdout.partition("Example")[2]


def test_help_loads_no_heavy_library():
    script = "import sys; from asrport.cli.main import asrport as group\n"
    script += "for name in group.list_commands(None): group.get_command(None, name)\n"
    script += "print(*{'numpy', 'scipy', 'dask', 'av', 'onnxruntime'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == []


def test_one_name_means_one_thing():
    trees = [ast.parse(path.read_bytes()) for path in ROOT.glob("asrport/**/*.py")]
    names = Counter(
        node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef | ast.FunctionDef)
    )
    of_every_front_end = {"layout", "frames"}
    assert {name for name, count in names.items() if count > 1 and name[0] != "_"} == of_every_front_end
