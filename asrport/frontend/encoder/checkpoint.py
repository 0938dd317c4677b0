"""Reading and validating an encoder's checkpoint: its architecture and the tensors that it uses."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from asrport.errors import InputError, some_of
from asrport.frontend.encoder.architecture import Architecture
from asrport.frontend.encoder.tensors import Tensor, folder_tensors
from asrport.frontend.encoder.w2v_bert import W2vBert
from asrport.frontend.encoder.wav2vec2 import Wav2Vec2
from asrport.frontend.encoder.whisper import Whisper

CONFIG_FILE = "config.json"
ARCHITECTURES: dict[str, type[Architecture]] = {"wav2vec2-bert": W2vBert, "whisper": Whisper, "wav2vec2": Wav2Vec2}
CONVERT_PICKLES = (
    "if you trust it, convert it with transformers (`AutoModel.from_pretrained(NAME).save_pretrained(FOLDER)`) "
    "and give that folder"
)

_CHOOSE_ANOTHER = "choose an encoder of the w2v-BERT 2.0, Whisper or wav2vec 2.0 (XLS-R, MMS) family"
_FETCH_AGAIN = "download the encoder's config.json and weights again"


@dataclass(frozen=True)
class Checkpoint:
    """An encoder's architecture and the tensors in use, which are read on demand."""

    architecture: Architecture
    tensors: Mapping[str, Tensor]

    @cached_property
    def checksum(self) -> str:
        """SHA-256 of the settings and tensors in use. Sharding, a task's head and later layers do not change it."""
        digest = hashlib.sha256(json.dumps(dict(self.architecture.settings), sort_keys=True).encode())
        for name, tensor in sorted(self.tensors.items()):
            digest.update(name.encode())
            digest.update(tensor.values().data)
        return digest.hexdigest()


def read_checkpoint(folder: Path, layers: int | None) -> Checkpoint:
    """Read a folder's `config.json` and safetensors weights, up to `layers` or to the family's default."""
    try:
        config = (folder / CONFIG_FILE).read_bytes()
    except OSError as error:
        remedy = "give a folder with an encoder's config.json and model.safetensors"
        raise InputError(f"cannot be read ({error.strerror})", remedy, folder / CONFIG_FILE) from None
    architecture = parse_architecture(config, layers, folder / CONFIG_FILE)
    if tensors := folder_tensors(folder):
        return Checkpoint(architecture, tensors_in_use(architecture, tensors, folder))
    if any(path.suffix in {".bin", ".pt", ".pth", ".ckpt"} for path in folder.iterdir()):
        raise InputError("has its weights only as a pickle, which could run any code", CONVERT_PICKLES, folder)
    raise InputError("has no weights", "put the encoder's model.safetensors beside its config.json", folder)


def parse_architecture(config_file: bytes, layers: int | None, place: str | Path) -> Architecture:
    """Return the architecture that a `config.json` describes, cut to `layers` or to its family's default."""
    try:
        config = json.loads(config_file)
        kind = str(config["model_type"])
    except (ValueError, TypeError, KeyError):
        raise InputError("is not a model's configuration, in JSON with a model_type", _FETCH_AGAIN, place) from None
    if (family := ARCHITECTURES.get(kind)) is None:
        raise InputError(f"has the unknown architecture {kind!r}", _CHOOSE_ANOTHER, place)
    for name, value in family.required.items():
        if config.get(name, value) != value:
            raise InputError(f"has {name} = {config[name]!r}, and only {value!r} is known", _CHOOSE_ANOTHER, place)
    settings = {name: config.get(name, default) for name, default in family.defaults.items()}
    depth = config.get(family.depth_setting)
    unusable = [name for name, default in family.defaults.items() if not _is_like(settings[name], default)]
    if unusable := unusable if _is_like(depth, 1) else [family.depth_setting]:
        raise InputError(f"has no usable value for {some_of(unusable)}", _FETCH_AGAIN, place)
    layers = family.default_layers(depth) if layers is None else layers
    if not 1 <= layers <= depth:
        raise InputError(f"has no layer {layers}", f"choose from 1 to {depth} layers", place)
    try:
        return family(settings | {"model_type": kind, family.depth_setting: layers}, layers, depth)
    except ValueError as error:
        raise InputError(str(error), _CHOOSE_ANOTHER, place) from None


def _is_like(value: Any, default: Any) -> bool:
    if default is None:
        return value is None or _is_like(value, 1)
    if isinstance(default, tuple):
        return isinstance(value, list | tuple) and all(_is_like(item, default[0]) for item in value)
    return type(value) is type(default) and (isinstance(value, str | bool) or value > 0)


def tensors_in_use(architecture: Architecture, tensors: Mapping[str, Tensor], place: str | Path) -> dict[str, Tensor]:
    """Return the tensors that the architecture needs. Raise InputError if one is missing or has the wrong shape."""
    named = {architecture.plain_name(name): tensor for name, tensor in tensors.items()}
    shapes = architecture.shapes()
    if missing := [name for name in shapes if name not in named]:
        raise InputError(f"lacks the weights {some_of(missing, 2)}", _FETCH_AGAIN, place)
    if misfits := [name for name, shape in shapes.items() if named[name].shape != shape]:
        raise InputError(f"has weights that don't fit its {CONFIG_FILE}: {some_of(misfits, 2)}", _FETCH_AGAIN, place)
    return {name: named[name] for name in shapes}
