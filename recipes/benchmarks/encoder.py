"""The encoder's rows. Run as `encoder PROBE CORPUS`, it makes one measurement and prints it as JSON."""

import json
import math
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec
from pathlib import Path

import czech
from measure import Bench, Cost
from table import Row, alone, versus

_UTTERANCES, _ROUNDS = 8, 3
_PRODUCT, _PRODUCTS = (1024, 1024, 4096), 4  # frames, inputs and outputs; and how many make a turn


def encoder(bench: Bench) -> Iterator[Row]:
    command = f"ASRPORT_CACHE=encoder-cache $PYTHON -m encoder %s {czech.corpus(bench, 'test')}"
    found = bench.ask(command % "speed")
    work = f"encode {found['speech']:.0f} s of speech, {found['speech'] / found['ours']:.1f} times real time"
    ours, peak = found["operations"] / found["ours"] / 1e9, found["peak"] / 1e9
    rates = f"{ours:.0f} GOPS", "a bare 8-bit product", f"{peak:.0f} GOPS", f"{ours / peak:.2f}"
    yield Row("the encoder's 8-bit products, over all its time", *rates)
    if "theirs" in found:
        yield versus(work, Cost(found["ours"]), "transformers, float32", Cost(found["theirs"]))
    else:
        yield alone(f"{work} (torch and transformers are not installed)", Cost(found["ours"]))
    found = bench.ask(command % "two_threads")
    one, two = found["one"], found["two"]
    walls = f"{two:.3g} s wall", "one thread", f"{one:.3g} s wall", f"{one / two:.2f}"
    yield Row("two threads: encode", *walls)


def _problem(corpus: str) -> tuple:
    import soundfile

    from asrport.frontend.encoder.loading import find_encoder, load_encoder
    from asrport.frontend.encoder.source import DEFAULT_ENCODER, FULL_SCALE

    source, paths = find_encoder(DEFAULT_ENCODER), sorted(Path(corpus).glob("audio/*.wav"))[:_UTTERANCES]
    return source, load_encoder(source).run, [soundfile.read(path, dtype="float32")[0] * FULL_SCALE for path in paths]


def _bare_product() -> Callable[[object], object]:
    import numpy as np
    import onnxruntime
    from onnx import TensorProto, helper, numpy_helper

    frames, inputs, outputs = _PRODUCT
    weights = numpy_helper.from_array(np.ones((inputs, outputs), np.int8), "weights")
    given = helper.make_tensor_value_info("input", TensorProto.UINT8, [frames, inputs])
    result = helper.make_tensor_value_info("output", TensorProto.INT32, [frames, outputs])
    node = helper.make_node("MatMulInteger", ["input", "weights"], ["output"])
    graph = helper.make_graph([node], "product", [given], [result], [weights])
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 18)], ir_version=8)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(model.SerializeToString(), options, ["CPUExecutionProvider"])
    feed = {"input": np.ones((frames, inputs), np.uint8)}
    return lambda _: sum(len(session.run(None, feed)) for _ in range(_PRODUCTS))


def _transformers(name: str, layers: int) -> Callable[[object], object]:
    import torch
    from transformers import AutoFeatureExtractor, AutoModel

    torch.set_num_threads(1)
    extractor = AutoFeatureExtractor.from_pretrained(name)
    model = AutoModel.from_pretrained(name, num_hidden_layers=layers, use_safetensors=True).eval()

    @torch.inference_mode()
    def run(samples):
        return model(extractor(samples / 32768, sampling_rate=16000, return_tensors="pt").input_features)

    return run


def _seconds(clock: Callable[[], float], task: Callable, argument: object) -> float:
    start = clock()
    task(argument)
    return clock() - start


def speed(corpus: str) -> dict:
    """From samples to frames. All take turns on each utterance, so that each meets the same machine."""
    import numpy as np

    from asrport.frontend.encoder.loading import find_checkpoint

    source, run, utterances = _problem(corpus)
    tasks = {"ours": run, "bare": _bare_product()}
    if find_spec("torch") and find_spec("transformers"):
        tasks["theirs"] = _transformers(source.name, source.layers)
    turns = [[_seconds(time.process_time, task, one) for task in tasks.values()] for one in utterances * _ROUNDS]
    least = np.reshape(turns, (_ROUNDS, len(utterances), -1)).min(axis=0).sum(axis=0)
    found = dict(zip(tasks, least.tolist(), strict=True))
    shapes = [tensor.shape for name, tensor in find_checkpoint(source).tensors.items() if ".layers." in name]
    weights = sum(math.prod(shape) for shape in shapes if len(shape) > 1 and min(shape[:2]) >= _PRODUCT[1])
    return found | {
        "speech": sum(map(len, utterances)) / 16000,
        "operations": 2 * weights * sum(len(run(samples)) for samples in utterances),
        "peak": 2 * math.prod(_PRODUCT) * _PRODUCTS * len(utterances) / found["bare"],
    }


def two_threads(corpus: str) -> dict:
    _, run, utterances = _problem(corpus)

    def encode(threads: int) -> None:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(run, sorted(utterances * 2, key=len, reverse=True)))

    ones, twos = zip(*([_seconds(time.perf_counter, encode, n) for n in (1, 2)] for _ in range(_ROUNDS)), strict=True)
    return {"one": min(ones), "two": min(twos)}


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
