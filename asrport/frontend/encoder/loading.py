"""Finding and loading a pretrained encoder. Only what is not on this computer is downloaded."""

import os
import re
import threading
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from asrport.errors import InputError
from asrport.formats.cache_folder import cache_folder
from asrport.frontend.encoder.checkpoint import CONFIG_FILE, Checkpoint, read_checkpoint
from asrport.frontend.encoder.source import EncoderSource

if TYPE_CHECKING:
    from asrport.frontend.encoder.runtime import Encoder

_HUB_NAME = re.compile(r"(?!.*(--|\.\.))(\w([\w.-]*\w)?/)?\w([\w.-]{0,94}\w)?", re.ASCII)
_OVERRIDE = "ASRPORT_ENCODER"

_loaded: dict[tuple[str, int], "Encoder"] = {}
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
        copy, checkpoint = next(_copies(name, "", layers), None) or _downloaded(name, "", layers)
        revision = copy.name
    return EncoderSource(name, revision, checkpoint.checksum, checkpoint.architecture.layers)


def load_encoder(source: EncoderSource) -> "Encoder":
    """Return the encoder, ready to run. A process loads each one once."""
    with _loading:
        if (key := (source.checksum, source.layers)) not in _loaded:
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
        folder, _ = _downloaded(source.name, source.revision, source.layers)
        remedy = f"if the download is damaged, delete this folder and run this again; or else {remedy}"
    elif not (folder := Path(source.name)).is_dir():
        raise InputError("held the model's encoder, and is not there", remedy, folder)
    checkpoint = read_checkpoint(folder, source.layers)
    if checkpoint.checksum != source.checksum:
        sums = f"its checksum starts {checkpoint.checksum[:12]}, not {source.checksum[:12]}"
        raise InputError(f"is not the encoder that the model was made with ({sums})", remedy, folder)
    return checkpoint


def check_encoder_packages() -> None:
    """Raise InputError unless the packages that run an encoder are installed and ONNX Runtime imports."""
    remedy = "run `pip install 'asrport[neural]'`"
    for package in ("onnxruntime", "onnx", "huggingface_hub"):
        if find_spec(package) is None:
            raise InputError(f"the encoder of --neural needs the package {package}", remedy)
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")  # it is read at import
    try:
        import_module("onnxruntime")
    except ImportError as error:
        remedy = "run `pip install --force-reinstall onnxruntime`"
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
    kind = "int8" if eight_bit else "float32"
    folder = cache_folder("encoders") / "graphs" / f"{source.checksum[:32]}-{source.layers}-{kind}-v{GRAPH_VERSION}"
    if not is_prepared(folder):
        prepare_graph(find_checkpoint(source), folder, eight_bit)
    return folder


def _downloads(name: str) -> Path:
    return cache_folder("encoders") / "downloads" / name.replace("/", "--")


def _downloaded(name: str, revision: str, layers: int | None) -> tuple[Path, Checkpoint]:
    from asrport.frontend.encoder.hub import download

    folder = download(name, revision, layers, _downloads(name))
    return folder, read_checkpoint(folder, layers)


def _copies(name: str, revision: str, layers: int | None) -> Iterator[tuple[Path, Checkpoint]]:
    """Yield the usable local copies: the folder itself, or our downloads and those of the hub's own client."""
    folders = [Path(name)]
    if _HUB_NAME.fullmatch(name):
        from huggingface_hub import try_to_load_from_cache

        cached = (try_to_load_from_cache(name, CONFIG_FILE, revision=wanted) for wanted in (revision or "main", "main"))
        hub_dirs = dict.fromkeys(Path(config).parent for config in cached if isinstance(config, str))
        folders = [*sorted(_downloads(name).glob("*")), *hub_dirs]
    for folder in folders:
        with suppress(InputError):
            checkpoint = read_checkpoint(folder, layers)
            if checkpoint.checksum:  # which reads every tensor, and so finds a file that is cut short
                yield folder, checkpoint
