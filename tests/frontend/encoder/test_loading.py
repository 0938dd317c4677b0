"""Encoders from folders: what the checksum covers, what is kept on disk, and bad input."""

import json
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from encoder_reference import chirp
from safetensors.numpy import save_file
from tiny_encoder import tiny_encoder, tiny_tensors

from asrport.errors import InputError
from asrport.frontend.encoder import loading, runtime
from asrport.frontend.encoder.loading import find_encoder, load_encoder
from asrport.frontend.encoder.tensors import folder_tensors


@pytest.fixture
def folder(tmp_path):
    return tiny_encoder(tmp_path / "tiny")


def configure(folder, **settings):
    path = folder / "config.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | settings))


def frames_in_a_new_process(source):
    loading._loaded.clear()
    return load_encoder(source).run(chirp())


def test_a_folder_is_named_by_its_whole_path(folder, monkeypatch):
    monkeypatch.chdir(folder.parent)
    source = find_encoder("tiny")
    assert (source.name, source.revision, source.layers) == (str(folder.resolve()), "", 2)


def test_the_checksum_is_the_one_that_models_hold(folder):
    save_file({name: np.ones_like(values) for name, values in tiny_tensors().items()}, folder / "model.safetensors")
    assert find_encoder(str(folder)).checksum == "1ea0d4dae3192cdba0c591a298f565409a4c94dbe1c02463f59e1a618a9cdb5d"


def test_the_checksum_covers_just_what_decides_the_frames(folder):
    def checksums():
        return np.array([find_encoder(str(folder), layers).checksum for layers in (1, 2)])

    before, tensors = checksums(), tiny_tensors()
    configure(folder, transformers_version="9", hidden_dropout=0.5)
    assert list(checksums() == before) == [True, True]
    tensors["encoder.layers.1.ffn2.output_dense.bias"][3] += 1e-3
    save_file(tensors, folder / "model.safetensors")
    assert list(checksums() == before) == [True, False]
    configure(folder, layer_norm_eps=1e-3)
    assert list(checksums() == before) == [False, False]


@pytest.mark.parametrize(
    ("kind", "prefix"), [("w2v-bert", "wav2vec2_bert."), ("whisper", "model."), ("mms", "wav2vec2.")]
)
def test_heads_shards_and_newer_names_change_nothing(tmp_path, kind, prefix):
    source = find_encoder(str(tiny_encoder(tmp_path, kind)))
    (tmp_path / "model.safetensors").unlink()
    tensors = [("lm_head.bias", np.ones(3, np.float32)), ("steps", np.ones(1, np.int64))]
    for name, values in tiny_tensors(kind).items():
        name = name.replace("weight_g", "parametrizations.weight.original0")
        tensors.append((prefix + name.replace("weight_v", "parametrizations.weight.original1"), values))
    for shard in (0, 1):
        save_file(dict(tensors[shard::2]), tmp_path / f"model-{shard}.safetensors")
    assert find_encoder(str(tmp_path)) == source


def test_half_precision_is_read(tmp_path):
    save_file({"half": np.float16([1.5, -2]), "brain": np.uint16([0x3FC0, 0xC000])}, path := tmp_path / "a.safetensors")
    data = path.read_bytes()
    length = int.from_bytes(data[:8], "little") + 1
    path.write_bytes(length.to_bytes(8, "little") + data[8:].replace(b'"U16"', b'"BF16"'))
    assert [tensor.values().tolist() for tensor in folder_tensors(tmp_path).values()] == [[1.5, -2]] * 2


def test_threads_share_one_encoder(folder):
    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(load_encoder, [find_encoder(str(folder))] * 4))) == 1


def test_a_prepared_graph_needs_no_weights(folder):
    source = find_encoder(str(folder))
    frames = frames_in_a_new_process(source)
    shutil.rmtree(folder)
    np.testing.assert_array_equal(frames_in_a_new_process(source), frames)


def test_a_damaged_graph_is_built_again(folder, cache):
    source = find_encoder(str(folder))
    frames = frames_in_a_new_process(source)
    (graph,) = cache.glob("graphs/*/graph.onnx")
    graph.write_bytes(graph.read_bytes()[:-100])
    np.testing.assert_array_equal(frames_in_a_new_process(source), frames)


@pytest.mark.filterwarnings("ignore:Specified provider")
def test_a_gpu_that_does_not_start_leaves_8_bits_on_the_processor(folder, monkeypatch):
    if runtime.gpu_provider():
        pytest.skip("needs a runtime without a GPU")
    source = find_encoder(str(folder))
    frames = frames_in_a_new_process(source)
    monkeypatch.setattr(runtime, "gpu_provider", lambda: "CUDAExecutionProvider")
    np.testing.assert_array_equal(frames_in_a_new_process(source), frames)


def test_changed_or_moved_weights_are_noticed(folder, tmp_path, monkeypatch):
    source = find_encoder(str(folder))
    moved = folder.rename(tmp_path / "moved")
    with pytest.raises(InputError, match=r"is not there; set ASRPORT_ENCODER"):
        load_encoder(source)
    tiny_encoder(folder, seed=1)
    with pytest.raises(InputError, match=f"is not the encoder .* not {source.checksum[:12]}"):
        load_encoder(source)
    with pytest.raises(InputError, match=r"checksum .* is damaged"):
        load_encoder(replace(source, checksum=source.checksum[1:]))
    monkeypatch.setenv("ASRPORT_ENCODER", str(moved))
    assert load_encoder(source).width == 32


@pytest.mark.parametrize(
    ("kind", "settings", "message"),
    [
        ("w2v-bert", {"model_type": "bert"}, "unknown architecture 'bert'; choose an encoder of"),
        ("w2v-bert", {"position_embeddings_type": "rotary"}, "only 'relative_key' is known"),
        ("w2v-bert", {"hidden_size": "32"}, "no usable value for hidden_size"),
        ("w2v-bert", {"num_hidden_layers": None}, "no usable value for num_hidden_layers"),
        ("w2v-bert", {"num_hidden_layers": 3}, "lacks the weights encoder.layers.2"),
        ("whisper", {"encoder_ffn_dim": 65}, "don't fit its config.json"),
        ("whisper", {"encoder_attention_heads": 5}, "cannot share 32 channels"),
        ("xls-r", {"conv_stride": [5, 2, 2, 2, 2, 2, 1]}, "every 20 ms"),
    ],
)
def test_bad_settings(tmp_path, kind, settings, message):
    configure(tiny_encoder(tmp_path, kind), **settings)
    with pytest.raises(InputError, match=message):
        find_encoder(str(tmp_path))


@pytest.mark.parametrize(
    ("file", "spoil", "message"),
    [
        ("config.json", lambda path: path.unlink(), "give a folder with an encoder's config.json"),
        ("config.json", lambda path: path.write_text("<html>"), "is not a model's configuration"),
        ("model.safetensors", lambda path: path.unlink(), "has no weights"),
        ("model.safetensors", lambda path: path.rename(path.with_name("pytorch_model.bin")), "only as a pickle"),
        ("model.safetensors", lambda path: path.write_bytes(path.read_bytes()[:-9]), "is cut short"),
        ("model.safetensors", lambda path: path.write_text("version https://git-lfs"), "Git LFS"),
    ],
)
def test_bad_files(folder, file, spoil, message):
    spoil(folder / file)
    with pytest.raises(InputError, match=message):
        find_encoder(str(folder))


def test_bad_names_and_depths(folder):
    for name, layers, message in [
        (folder, 3, "choose from 1 to 2 layers"),
        (folder, 0, "has no layer 0"),
        (folder / "model.safetensors", None, "is a file; give the folder"),
        (folder / "absent", None, "is neither a folder nor the name"),
        ("", None, "is neither a folder nor the name"),
    ]:
        with pytest.raises(InputError, match=message):
            find_encoder(str(name), layers)


def test_the_missing_extra_is_named(folder, monkeypatch):
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    with pytest.raises(InputError, match=r"needs the package onnxruntime; add the extra neural-runtime"):
        find_encoder(str(folder))


def test_importing_loads_nothing_of_the_extra():
    script = "import sys, asrport.frontend.encoder.loading, asrport.frontend.encoder.windows\n"
    script += "print(*{'onnx', 'onnxruntime', 'huggingface_hub'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == []


def test_port_names_the_missing_extra_before_it_opens_the_seed(run, toy_train, tmp_path, monkeypatch):
    for package in ("onnxruntime", "safetensors"):
        monkeypatch.setitem(sys.modules, package, None)
    result = run("port", toy_train.folder, "--neural", "-o", tmp_path / "model", code=1)
    assert "--neural needs the package onnxruntime" in result.stderr
