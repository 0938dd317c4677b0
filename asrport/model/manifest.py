"""A model folder's `model.toml`: its format version, history, settings, orthography, scorers, checksums and sizes."""

import dataclasses
import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, get_args

import numpy as np

from asrport.arrays import Floats
from asrport.errors import InputError, some_of
from asrport.formats.toml import format_toml, read_toml
from asrport.model.acoustic import Model, SearchSettings
from asrport.model.scorers import CtcScorer, RescoringScorer, Scorer, TaskKind
from asrport.model.tables import RESTORE
from asrport.phonetics.orthography import Orthography

FORMAT = "asrport model"
VERSION = 3
"""A model is written in the lowest version that holds it, so that earlier releases read as many as they can."""

_METHODS: dict[str, type[Scorer]] = {"ctc": CtcScorer, "rescoring": RescoringScorer}

T = TypeVar("T", bound="Sizes | SearchSettings | CtcScorer | RescoringScorer | Orthography")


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

    version: int
    sizes: Sizes
    settings: SearchSettings
    history: tuple[str, ...]
    parts: tuple[str, ...]
    scorers: dict[TaskKind, Scorer]
    checksums: dict[str, str]
    orthography: Orthography
    cmn_prior: Floats | None


def _types(kind: Any) -> dict[str, Any]:
    return {field.name: type(field.default) for field in dataclasses.fields(kind)}


def _table(values: Sizes | SearchSettings | Scorer | Orthography) -> dict[str, Any]:
    return {key: cast(getattr(values, key)) for key, cast in _types(type(values)).items()}


def checksum(data: bytes) -> str:
    """Return the checksum that `model.toml` records for a binary part: the SHA-256 of its bytes, not gzipped."""
    return hashlib.sha256(data).hexdigest()


def format_manifest(model: Model, parts: Mapping[str, bytes]) -> str:
    """Return the text of `model.toml`. The sizes come last, so that truncation always damages them."""
    methods = {kind: method for method, kind in _METHODS.items()}
    orthography, usual = model.lexicon.orthography, _table(Orthography())
    learnt = {key: value for key, value in _table(orthography).items() if value != usual[key] and key != "legacy"}
    has_new_rows = model.spelling and (model.spelling.alternatives or model.spelling.roles)
    later = {"speaker_shifts": False, "letter_bonus": 0.7}  # what versions 1 and 2 had no keys for
    settings = {key: value for key, value in _table(model.settings).items() if later.get(key) != value}
    is_new = model.heads or learnt or has_new_rows or settings.keys() & later.keys() or _has_inner_layer(model)
    tables = {
        "version": 3 if is_new else 2 if parts else 1,
        "parts": list(parts),
        "history": model.history,
        "settings": settings,
        "orthography": learnt,
        "scorers": {task: {"method": methods[type(one)], **_table(one)} for task, one in model.scorers.items()},
        "cmn": {} if model.cmn_prior is None else {"prior": " ".join(map(str, model.cmn_prior))},
        "checksums": {name: checksum(data) for name, data in parts.items() if name.endswith(".safetensors")},
        "shape": _table(Sizes.of(model)),
    }
    # Even an empty [orthography] says that the model reads transcribers' conventions. Earlier releases pass it over.
    kept = ("history",) if orthography.legacy else ("history", "orthography")
    return format_toml({"format": FORMAT} | {key: table for key, table in tables.items() if table or key in kept})


def _has_inner_layer(model: Model) -> bool:
    return bool(model.front_end.encoding and model.front_end.encoding.source.inner_layer)


def _parse_scorers(tables: Any, path: Path) -> dict[TaskKind, Scorer]:
    try:
        kinds = {task: _METHODS[table.pop("method")] for task, table in tables.items()}
    except (AttributeError, KeyError, TypeError):
        raise InputError(f"each of [scorers] needs a method: {' or '.join(_METHODS)}", RESTORE, path) from None
    if unknown := kinds.keys() - get_args(TaskKind):
        raise InputError(f"[scorers] has unknown tasks: {some_of(sorted(unknown))}", RESTORE, path)
    return {task: _parse_table(kind, tables, task, path) for task, kind in kinds.items()}


def _parse_prior(table: Any, path: Path) -> Floats:
    try:
        prior = np.array(table["prior"].split(), np.float64)
    except (AttributeError, KeyError, TypeError, ValueError):
        prior = np.array([np.nan])
    if not (np.abs(prior) < 1e30).all():
        raise InputError("[cmn] needs a prior: a string of numbers", RESTORE, path)
    return prior.astype(np.float32)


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
    if manifest.get("format") != FORMAT or type(version) is not int or version < 1:
        raise InputError("is not an asrport model's, or is truncated", RESTORE, path)
    if version > VERSION:
        raise InputError(f"has format version {version}, and this release reads {VERSION}", "upgrade asrport", path)
    if not (isinstance(history, list) and isinstance(parts := manifest.get("parts", []), list)):
        raise InputError("history and parts must be lists", RESTORE, path)
    shape = _parse_table(Sizes, manifest, "shape", path)
    if manifest["shape"].keys() != vars(shape).keys():
        raise InputError("is truncated: [shape] is not whole", RESTORE, path)
    settings = _parse_table(SearchSettings, {"settings": {}} | manifest, "settings", path)
    if not isinstance(checksums := manifest.get("checksums", {}), dict):
        raise InputError("checksums must be a table", RESTORE, path)
    scorers = _parse_scorers(manifest.get("scorers", {}), path)
    orthography = _parse_table(Orthography, {"orthography": {"legacy": True}} | manifest, "orthography", path)
    steps, names = tuple(map(str, history)), tuple(map(str, parts))
    prior = _parse_prior(manifest["cmn"], path) if "cmn" in manifest else None
    return Manifest(version, shape, settings, steps, names, scorers, checksums, orthography, prior)
