"""An encoder's graph, kept in a folder once it is built, and the session that runs it."""

import json
import zlib
from pathlib import Path

import numpy as np
import onnxruntime

from asrport.arrays import Floats
from asrport.errors import InputError
from asrport.formats.output import new_folder
from asrport.formats.output_rule import OutputKind
from asrport.frontend.encoder.checkpoint import CONFIG_FILE, Checkpoint, configured

GRAPH_VERSION = 1  # raise it when the graphs change, so that those on disk are built again
CPU = "CPUExecutionProvider"

_GPUS = ("CUDAExecutionProvider", "ROCMExecutionProvider")
_GRAPH_FILE, _WEIGHTS_FILE, _SEAL_FILE = "graph.onnx", "weights.bin", "crc32"


class Encoder:
    """Any number of threads may share one. Each call uses its own thread alone."""

    def __init__(self, folder: Path, layers: int, provider: str = CPU) -> None:
        self._architecture = configured((folder / CONFIG_FILE).read_bytes(), layers, folder)
        self.width: int = self._architecture.width
        self.centre: float = self._architecture.centre  # seconds from the first sample to the first frame's centre
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.enable_mem_pattern = False  # it would keep a plan for every length of input
        options.use_deterministic_compute = True
        options.log_severity_level = 3
        onnxruntime.disable_telemetry_events()
        self._session = onnxruntime.InferenceSession(folder / _GRAPH_FILE, options, [provider])
        self.provider: str = self._session.get_providers()[0]

    def run(self, samples: Floats) -> Floats:
        """`[frames, width]` for one window of samples at 16 kHz on the 16-bit scale, of at most 30 seconds."""
        inputs = {self._session.get_inputs()[0].name: self._architecture.inputs(samples)}
        return np.array(self._session.run(None, inputs)[0])  # a copy, which doesn't pin the session's memory


def gpu_provider() -> str | None:
    return next((name for name in _GPUS if name in onnxruntime.get_available_providers()), None)


def prepare_graph(checkpoint: Checkpoint, folder: Path, eight_bit: bool) -> None:
    from asrport.frontend.encoder.graph import OnnxGraph

    architecture = checkpoint.architecture
    try:
        with new_folder(folder, OutputKind("a graph", Path.is_dir, is_folder=True, editable=False)) as partial:
            with (partial / _WEIGHTS_FILE).open("wb") as weights_file:
                graph = OnnxGraph(lambda name: checkpoint.tensors[name].values(), weights_file, eight_bit)
                widths = architecture.inputs(np.zeros(1, np.float32)).shape[1], architecture.width
                (partial / _GRAPH_FILE).write_bytes(graph.serialised(architecture.build(graph, "input"), *widths))
            (partial / CONFIG_FILE).write_text(json.dumps(dict(architecture.settings)))
            (partial / _SEAL_FILE).write_bytes(_seal(partial))
    except OSError as error:
        if not is_prepared(folder):  # another process may have got there first
            remedy = "make room, or set ASRPORT_CACHE to another folder"
            raise InputError(f"cannot be written ({error.strerror})", remedy, folder) from None


def is_prepared(folder: Path) -> bool:
    """Whether a graph is there and undamaged."""
    try:
        return (folder / _SEAL_FILE).read_bytes() == _seal(folder)
    except OSError:
        return False


def _seal(folder: Path) -> bytes:
    remainder = 0
    for name in (CONFIG_FILE, _GRAPH_FILE, _WEIGHTS_FILE):
        with (folder / name).open("rb") as file:
            while chunk := file.read(1 << 20):
                remainder = zlib.crc32(chunk, remainder)
    return b"%08x" % remainder
