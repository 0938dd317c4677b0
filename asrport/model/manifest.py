"""A model folder's `model.toml`: its format version, sizes, settings and history."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from asrport.errors import InputError, some_of
from asrport.formats.toml import format_toml, read_toml
from asrport.model.acoustic import Model, SearchSettings
from asrport.model.tables import RESTORE

FORMAT = "asrport model"
VERSION = 2
"""A model without any of the optional parts is written as version 1, which earlier releases read."""

T = TypeVar("T", "Sizes", SearchSettings)


@dataclasses.dataclass(frozen=True)
class Sizes:
    """The `[shape]` table: what the other files must hold, so that one truncated between two lines is noticed."""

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
    def of(cls, model: Model) -> "Sizes":
        """Return the sizes of this model."""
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


class Manifest(NamedTuple):
    """The contents of `model.toml`. `parts` names the optional files that the folder has."""

    sizes: Sizes
    settings: SearchSettings
    history: tuple[str, ...]
    parts: tuple[str, ...]


def _types(kind: type[Sizes | SearchSettings]) -> dict[str, Any]:
    return {field.name: type(field.default) for field in dataclasses.fields(kind)}


def _table(values: Sizes | SearchSettings) -> dict[str, Any]:
    return {key: cast(getattr(values, key)) for key, cast in _types(type(values)).items()}


def format_manifest(model: Model, parts: Sequence[str]) -> str:
    """Return the text of `model.toml`. The sizes come last, so that truncation always damages them."""
    head = {"format": FORMAT} | ({"version": VERSION, "parts": parts} if parts else {"version": 1})
    return format_toml(
        head | {"history": model.history, "settings": _table(model.settings), "shape": _table(Sizes.of(model))}
    )


def _parse_table(kind: type[T], manifest: dict[str, Any], title: str, path: Path) -> T:
    table = manifest.get(title)
    if not isinstance(table, dict):
        raise InputError(f"is truncated or damaged: it has no [{title}]", RESTORE, path)
    types = _types(kind)
    if unknown := table.keys() - types.keys():
        raise InputError(f"has unknown keys: {some_of(sorted(unknown))}", "check them, or upgrade asrport", path)
    for name, value in table.items():
        if type(value) is not types[name] and not (types[name] is float and type(value) is int and abs(value) < 1e300):
            raise InputError(f"{name} must be of type {types[name].__name__}, not {value!r}", RESTORE, path)
    return kind(**{name: types[name](value) for name, value in table.items()})


def read_manifest(path: Path) -> Manifest:
    """Read `model.toml`, and check its format, version, keys and types."""
    manifest = read_toml(path, RESTORE)
    version, history = manifest.get("version"), manifest.get("history", [])
    if manifest.get("format") != FORMAT or not isinstance(version, int):
        raise InputError("is not an asrport model's, or is truncated", RESTORE, path)
    if version > VERSION:
        raise InputError(f"has format version {version}, and this release reads {VERSION}", "upgrade asrport", path)
    if not (isinstance(history, list) and isinstance(parts := manifest.get("parts", []), list)):
        raise InputError("history and parts must be lists", RESTORE, path)
    shape = _parse_table(Sizes, manifest, "shape", path)
    if manifest["shape"].keys() != vars(shape).keys():
        raise InputError("is truncated: [shape] is not whole", RESTORE, path)
    settings = _parse_table(SearchSettings, {"settings": {}} | manifest, "settings", path)
    return Manifest(shape, settings, tuple(map(str, history)), tuple(map(str, parts)))
