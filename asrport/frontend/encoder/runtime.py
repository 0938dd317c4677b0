"""Caching an encoder's ONNX graph in a folder, and running it with ONNX Runtime."""

import json
import sys
import zlib
from contextlib import nullcontext, redirect_stdout
from pathlib import Path

import numpy as np
import onnxruntime

from asrport.arrays import Floats
from asrport.errors import InputError
from asrport.formats.output import new_folder
from asrport.formats.output_rule import OutputKind
from asrport.frontend.encoder.checkpoint import CONFIG_FILE, Checkpoint, parse_architecture

GRAPH_VERSION = 1  # raise it when the graphs change, so that those on disk are built again
CPU = "CPUExecutionProvider"

_GPUS = ("CUDAExecutionProvider", "ROCMExecutionProvider")
_GRAPH_FILE, _WEIGHTS_FILE, _CRC_FILE = "graph.onnx", "weights.bin", "crc32"


class Encoder:
    """An encoder's ONNX Runtime session. Threads may share one, and each call runs on the caller's thread alone."""

    def __init__(self, folder: Path, layers: int, provider: str = CPU) -> None:
        self._architecture = parse_architecture((folder / CONFIG_FILE).read_bytes(), layers, folder)
        self.centre: float = self._architecture.centre  # seconds from the first sample to the first frame's centre
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.enable_mem_pattern = False  # it would keep a plan for every length of input
        options.use_deterministic_compute = True
        options.log_severity_level = 3
        onnxruntime.disable_telemetry_events()
        with nullcontext() if provider == CPU else redirect_stdout(sys.stderr):  # it prints why a GPU does not start
            self._session = onnxruntime.InferenceSession(folder / _GRAPH_FILE, options, [provider])
        self._session.disable_fallback()  # which would print too, and change the numbers in the middle of a run
        self.width: int = self._session.get_outputs()[0].shape[1]
        self.provider: str = self._session.get_providers()[0]

    def run(self, samples: Floats) -> Floats:
        """Return `[frames, width]` for one window of at most 30 s of samples, at 16 kHz on the 16-bit scale."""
        inputs = {self._session.get_inputs()[0].name: self._architecture.inputs(samples)}
        return np.array(self._session.run(None, inputs)[0])  # a copy, which doesn't pin the session's memory


def gpu_provider() -> str | None:
    """Return ONNX Runtime's CUDA or ROCm execution provider, or None if this build has neither."""
    return next((name for name in _GPUS if name in onnxruntime.get_available_providers()), None)


def prepare_graph(checkpoint: Checkpoint, folder: Path, eight_bit: bool, inner_layer: int = 0) -> None:
    """Build the checkpoint's ONNX graph, in int8 or float32, and write it to `folder` with a checksum."""
    from asrport.frontend.encoder.graph import OnnxGraph

    architecture = checkpoint.architecture
    width = architecture.width * (2 if inner_layer else 1)
    try:
        with new_folder(folder, OutputKind("a graph", Path.is_dir, is_folder=True, editable=False)) as partial:
            with (partial / _WEIGHTS_FILE).open("wb") as weights_file:
                graph = OnnxGraph(lambda name: checkpoint.tensors[name].values(), weights_file, eight_bit)
                *inner, last = architecture.build(graph, "input")
                output = graph.node("Concat", inner[inner_layer - 1], last, axis=1) if inner_layer else last
                widths = architecture.inputs(np.zeros(1, np.float32)).shape[1], width
                (partial / _GRAPH_FILE).write_bytes(graph.serialised(output, *widths))
            (partial / CONFIG_FILE).write_text(json.dumps(dict(architecture.settings)))
            (partial / _CRC_FILE).write_bytes(_crc(partial))
    except OSError as error:
        if not is_prepared(folder):  # another process may have got there first
            remedy = "make room, or set ASRPORT_CACHE to another folder"
            raise InputError(f"cannot be written ({error.strerror})", remedy, folder) from None


def is_prepared(folder: Path) -> bool:
    """Return whether the folder holds an undamaged graph."""
    try:
        return (folder / _CRC_FILE).read_bytes() == _crc(folder)
    except OSError:
        return False


def _crc(folder: Path) -> bytes:
    remainder = 0
    for name in (CONFIG_FILE, _GRAPH_FILE, _WEIGHTS_FILE):
        with (folder / name).open("rb") as file:
            while chunk := file.read(1 << 20):
                remainder = zlib.crc32(chunk, remainder)
    return b"%08x" % remainder
