"""A model folder's `model.toml`: its format version, sizes, settings and history."""

import dataclasses
import json
import tomllib
from pathlib import Path
from typing import Any, TypeVar

from asrport.errors import InputError, some_of
from asrport.formats.text import read_text
from asrport.model.acoustic import Model, Settings
from asrport.model.tables import RESTORE

FORMAT = "asrport model"
VERSION = 1

T = TypeVar("T", "Shape", Settings)


@dataclasses.dataclass(frozen=True)
class Shape:
    """What the other files must hold, so that one which was cut between two lines is noticed."""

    phones: int = 0
    states: int = 0
    densities: int = 0
    questions: int = 0
    nodes: int = 0
    words: int = 0
    config_keys: int = 0
    laplacian: bool = False
    projected: bool = False
    frames_before: int = 0
    frames_after: int = 0

    @classmethod
    def of(cls, model: Model) -> "Shape":
        projection = model.projection
        return cls(
            phones=len(model.phones),
            states=len(model.mixtures),
            densities=len(model.mixtures.weights),
            questions=len(model.trees.questions),
            nodes=len(model.trees.nodes),
            words=len(model.lexicon.entries),
            config_keys=len(model.front_end.to_config()),
            laplacian=model.mixtures.laplacian,
            projected=projection is not None,
            frames_before=projection.before if projection else 0,
            frames_after=projection.after if projection else 0,
        )


def format_value(value: object) -> str:
    if isinstance(value, str):
        characters = json.dumps(value, ensure_ascii=False)
        return "".join(c if c.isprintable() else _code_point(c) for c in characters)
    return json.dumps(value)


def _code_point(character: str) -> str:
    """A file name that was not Unicode leaves surrogates in the history, and TOML has none."""
    return "\ufffd" if "\ud800" <= character <= "\udfff" else f"\\U{ord(character):08x}"


def _types(kind: type[Shape | Settings]) -> dict[str, Any]:
    return {field.name: type(field.default) for field in dataclasses.fields(kind)}


def _format_table(name: str, values: Shape | Settings) -> str:
    lines = (f"{key} = {format_value(cast(getattr(values, key)))}\n" for key, cast in _types(type(values)).items())
    return f"\n[{name}]\n{''.join(lines)}"


def format_manifest(model: Model) -> str:
    history = "".join(f"    {format_value(line)},\n" for line in model.history)
    head = f'format = "{FORMAT}"\nversion = {VERSION}\nhistory = [\n{history}]\n'
    # The sizes come last: the file is whole if they are.
    return head + _format_table("settings", model.settings) + _format_table("shape", Shape.of(model))


def _parse_table(kind: type[T], table: Any, path: Path) -> T:
    if not isinstance(table, dict):
        raise InputError(f"is truncated or damaged: it has no [{kind.__name__.lower()}]", RESTORE, path)
    types = _types(kind)
    if unknown := table.keys() - types.keys():
        raise InputError(f"has unknown keys: {some_of(sorted(unknown))}", "check them, or upgrade asrport", path)
    for name, value in table.items():
        if type(value) is not types[name] and not (types[name] is float and type(value) is int and abs(value) < 1e300):
            raise InputError(f"{name} must be of type {types[name].__name__}, not {value!r}", RESTORE, path)
    return kind(**{name: types[name](value) for name, value in table.items()})


def read_manifest(path: Path) -> tuple[Shape, Settings, tuple[str, ...]]:
    try:
        manifest = tomllib.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise InputError(f"is truncated or damaged ({error})", RESTORE, path) from None
    version, history = manifest.get("version"), manifest.get("history", [])
    if manifest.get("format") != FORMAT or not isinstance(version, int):
        raise InputError("is not an asrport model's, or is truncated", RESTORE, path)
    if version > VERSION:
        raise InputError(f"has format version {version}, and this release reads {VERSION}", "upgrade asrport", path)
    if not isinstance(history, list):
        raise InputError("history must be a list", RESTORE, path)
    shape = _parse_table(Shape, manifest.get("shape"), path)
    if manifest["shape"].keys() != vars(shape).keys():
        raise InputError("is truncated: [shape] is not whole", RESTORE, path)
    return shape, _parse_table(Settings, manifest.get("settings", {}), path), tuple(map(str, history))
