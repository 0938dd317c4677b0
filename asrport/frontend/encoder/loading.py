"""Finding and loading a pretrained encoder. Only what is not on this computer is downloaded."""

import os
import re
import threading
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from asrport.errors import InputError, log
from asrport.extras import install_command, install_remedy
from asrport.formats.cache_folder import cache_folder
from asrport.frontend.encoder.checkpoint import CONFIG_FILE, Checkpoint, read_checkpoint
from asrport.frontend.encoder.source import EncoderSource

if TYPE_CHECKING:
    from asrport.frontend.encoder.runtime import Encoder

_HUB_NAME = re.compile(r"(?!.*(--|\.\.))(\w([\w.-]*\w)?/)?\w([\w.-]{0,94}\w)?", re.ASCII)
_OVERRIDE = "ASRPORT_ENCODER"
_KNOWN_CHECKSUMS = {
    "facebook/w2v-bert-2.0": [
        "45994b1e827199588d7b878cefc5e7d85e8031b4edf958af2c0ecd05fcf8a969",
        "00470cce8ffb7880b0f240202123da696b8779931f125367a32ebe726236453b",
    ],
    "facebook/wav2vec2-base-960h": ["d0e7d27af33a3d189313d7abcb9deaeff417693c191ead98a186a3f77421ad27"],
    "openai/whisper-base": ["ddf719bed4a2c6788cfa06b7dd8ef5dc9020a9cc2e1e11cd0d756d24e7d3b316"],
    "openai/whisper-small": ["494a810e3659bea080394b8a138d6593ec7b8e3d1d690d19bac15ca764058eb5"],
}
"""Of the encoders in the manual, at the depths that we use. A copy that has one needs no word from the hub."""

_loaded: dict[tuple[str | int, ...], "Encoder"] = {}
_loading = threading.Lock()


def find_encoder(name: str, layers: int | None = None) -> EncoderSource:
    """Return the source of the encoder in a folder, or of this name on the hub. It is downloaded if need be."""
    check_encoder_packages()
    if os.path.isdir(path := os.path.expanduser(name)):  # noqa: PTH111, PTH112 (pathlib raises for odd names)
        checkpoint, name, revision = read_checkpoint(Path(path), layers), str(Path(path).resolve()), ""
    elif os.path.isfile(path):  # noqa: PTH113
        raise InputError("is a file", "give the folder that holds the encoder's config.json and weights", name)
    elif not _HUB_NAME.fullmatch(name):
        remedy = "give a name such as openai/whisper-small, or a folder with config.json and model.safetensors"
        raise InputError("is neither a folder nor the name of a model on the Hugging Face hub", remedy, name)
    else:
        revision, checkpoint = _by_name(name, layers)
    if (override := os.environ.get(_OVERRIDE)) and not _override_among([checkpoint.checksum], layers):
        log.warning(
            "%s is not used, as %s is not a copy of %s; to use it, give it as --encoder", _OVERRIDE, override, name
        )
    return EncoderSource(name, revision, checkpoint.checksum, checkpoint.architecture.layers)


def _by_name(name: str, layers: int | None) -> tuple[str, Checkpoint]:
    """Return a hub model's revision and weights: a local copy, else `$ASRPORT_ENCODER`, else a download."""
    if copy := next(_copies(name, "", layers), None):
        return copy[0].name, copy[1]
    if override := _override_among(_KNOWN_CHECKSUMS.get(name, ()), layers):
        return "", override
    try:
        folder, checkpoint = _downloaded(name, "", layers)
    except InputError as error:
        if not (unused := os.environ.get(_OVERRIDE)):
            raise
        remedy = f"{_OVERRIDE} is not known to hold this encoder, so to use that, give --encoder {unused}"
        raise InputError(error.cause, remedy, error.path) from None
    return folder.name, checkpoint


def _override_among(checksums: Collection[str], layers: int | None) -> Checkpoint | None:
    """Return the weights in `$ASRPORT_ENCODER`, if they have one of these checksums."""
    with suppress(InputError):
        if checksums and (folder := os.environ.get(_OVERRIDE)):
            checkpoint = read_checkpoint(Path(folder), layers)
            return checkpoint if checkpoint.checksum in checksums else None
    return None


def deeper_encoder(source: EncoderSource, layers: int) -> EncoderSource:
    """Return the source that adds a later layer's output to this one's, or this one if there is no later layer."""
    layers = min(layers, find_checkpoint(source).architecture.depth)
    if source.inner_layer or layers <= source.layers:
        return source
    return replace(find_encoder(source.name, layers), inner_layer=source.layers)


def load_encoder(source: EncoderSource) -> "Encoder":
    """Return the encoder, ready to run. A process loads each one once."""
    with _loading:
        if (key := source.key) not in _loaded:
            check_encoder_packages()
            _loaded[key] = _new_encoder(source)
        return _loaded[key]


def find_checkpoint(source: EncoderSource) -> Checkpoint:
    """Return the weights with the source's checksum: a local copy, else `$ASRPORT_ENCODER`, else a download."""
    on_hub = bool(_HUB_NAME.fullmatch(source.name))
    for _, checkpoint in _copies(source.name, source.revision, source.layers):
        if checkpoint.checksum == source.checksum:
            return checkpoint
    remedy = f"set {_OVERRIDE} to a folder with the encoder that the model was made with"
    if override := os.environ.get(_OVERRIDE):
        folder, remedy = Path(override), f"set {_OVERRIDE} to a copy of {source.name}, or unset it"
    elif on_hub:
        folder, _ = _downloaded(source.name, source.revision, source.layers, source.checksum)
    elif not (folder := Path(source.name)).is_dir():
        raise InputError("held the model's encoder, and is not there", remedy, folder)
    checkpoint = read_checkpoint(folder, source.layers)
    if checkpoint.checksum != source.checksum:
        sums = f"its checksum starts {checkpoint.checksum[:12]}, not {source.checksum[:12]}"
        raise InputError(f"is not the encoder that the model was made with ({sums})", remedy, folder)
    return checkpoint


def check_encoder_packages() -> None:
    """Raise InputError unless the packages that run an encoder are installed and ONNX Runtime imports."""
    for package in ("onnxruntime", "onnx", "huggingface_hub"):
        if find_spec(package) is None:
            raise InputError(f"the encoder of --neural needs the package {package}", install_remedy("neural-runtime"))
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")  # it is read at import
    try:
        import_module("onnxruntime")
    except ImportError as error:
        remedy = f"run `{install_command('--force-reinstall', 'onnxruntime')}`"
        raise InputError(f"onnxruntime does not start ({error})", remedy) from None


def _new_encoder(source: EncoderSource) -> "Encoder":
    from asrport.frontend.encoder.runtime import CPU, Encoder, gpu_provider

    if gpu := gpu_provider():
        encoder = Encoder(_graph_folder(source, eight_bit=False), source.layers, gpu)
        if encoder.provider == gpu:  # a build for GPUs falls back to the processor where it finds none
            return encoder
        del encoder
    return Encoder(_graph_folder(source, eight_bit=True), source.layers, CPU)


def _graph_folder(source: EncoderSource, eight_bit: bool) -> Path:
    """Return the cache folder of the encoder's ONNX graph, building the graph if it is missing or damaged."""
    from asrport.frontend.encoder.runtime import GRAPH_VERSION, is_prepared, prepare_graph

    if not re.fullmatch(r"[0-9a-f]{64}", source.checksum):
        raise InputError(f"the checksum of the encoder {source.name} is damaged", "restore the model from a copy")
    kind, layers = "int8" if eight_bit else "float32", "-".join(map(str, source.key[1:]))
    folder = cache_folder("encoders") / "graphs" / f"{source.checksum[:32]}-{layers}-{kind}-v{GRAPH_VERSION}"
    if not is_prepared(folder):
        prepare_graph(find_checkpoint(source), folder, eight_bit, source.inner_layer)
    return folder


def _downloads(name: str) -> Path:
    return cache_folder("encoders") / "downloads" / name.replace("/", "--")


def _downloaded(name: str, revision: str, layers: int | None, *known: str) -> tuple[Path, Checkpoint]:
    from asrport.frontend.encoder.hub import download

    folder = download(name, revision, layers, _downloads(name), [*known, *_KNOWN_CHECKSUMS.get(name, ())])
    return folder, read_checkpoint(folder, layers)


def _copies(name: str, revision: str, layers: int | None) -> Iterator[tuple[Path, Checkpoint]]:
    """Yield the usable local copies: the folder itself, or our downloads and those of the hub's own client."""
    from asrport.frontend.encoder.hub import is_intact

    folders = [Path(name)]
    if _HUB_NAME.fullmatch(name):
        from huggingface_hub import try_to_load_from_cache

        cached = (try_to_load_from_cache(name, CONFIG_FILE, revision=wanted) for wanted in (revision or "main", "main"))
        hub_dirs = dict.fromkeys(Path(config).parent for config in cached if isinstance(config, str))
        folders = [*sorted(_downloads(name).glob("*")), *hub_dirs]
    for folder in folders:
        with suppress(InputError):
            checkpoint = read_checkpoint(folder, layers)
            if is_intact(folder, checkpoint):
                yield folder, checkpoint
