"""Every architecture gives the frames that `transformers` does."""

import json
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
import soundfile
from encoder_reference import KEPT_FILE, KEPT_FRAMES, chirp, reference_frames
from huggingface_hub import try_to_load_from_cache
from tiny_encoder import CONFIGS, tiny_encoder

from asrport.frontend.encoder.checkpoint import read_checkpoint
from asrport.frontend.encoder.graph import quantised
from asrport.frontend.encoder.runtime import Encoder, prepare_graph
from asrport.frontend.encoder.source import DEFAULT_ENCODER
from asrport.frontend.encoder.windows import encode_windows

KEPT = json.loads(KEPT_FILE.read_text())


def exact_and_eight_bit(folder, layers, work):
    for eight_bit in (False, True):
        prepare_graph(read_checkpoint(folder, layers), work / str(eight_bit), eight_bit)
        yield Encoder(work / str(eight_bit), layers)


def error(frames, expected):
    return np.sqrt(np.mean((frames - expected) ** 2) / np.var(expected, axis=0).mean())


@pytest.fixture(scope="module", params=CONFIGS)
def kind(request):
    return request.param


@pytest.fixture(scope="module")
def encoders(kind, tmp_path_factory):
    work = tmp_path_factory.mktemp(kind)
    return list(exact_and_eight_bit(tiny_encoder(work / "tiny", kind), 2, work))


def test_frames_are_those_that_transformers_gave(kind, encoders):
    exact, rounded = (encoder.run(chirp()) for encoder in encoders)
    assert exact.shape == (KEPT[kind]["count"], encoders[0].width)
    assert rounded.dtype == np.float32
    np.testing.assert_allclose(exact[KEPT_FRAMES], KEPT[kind]["frames"], atol=1e-3)
    assert 0 < error(rounded, exact) < 0.1


def test_transformers_still_gives_them(kind, tmp_path):
    pytest.importorskip("transformers")
    frames = reference_frames(tiny_encoder(tmp_path, kind), 2, chirp())
    np.testing.assert_allclose(frames[KEPT_FRAMES], KEPT[kind]["frames"], atol=1e-3)


@pytest.mark.parametrize("length", [1, 399, 400, 561, 720, 5000])
@pytest.mark.parametrize("level", [0, 32767])
def test_any_samples_give_finite_frames(encoders, length, level):
    frames = encoders[1].run(np.full(length, level, np.float32))
    assert max(1, length // 320 - 1) <= len(frames) <= length // 320 + 1
    assert np.isfinite(frames).all()


def test_a_click_shows_most_in_the_frame_whose_centre_it_is(encoders):
    quiet = np.random.default_rng(0).normal(0, 100, 160_000).astype(np.float32)
    changes = np.zeros(5)
    for frame in range(20, 480, 40):
        clicked, middle = quiet.copy(), round(16000 * (encoders[0].centre + 0.02 * frame))
        clicked[middle - 40 : middle + 40] *= 8
        changes += np.abs(encoders[0].run(clicked) - encoders[0].run(quiet)).sum(axis=1)[frame - 2 : frame + 3]
    assert changes.argmax() == 2


def test_windows_give_as_many_frames_as_one_run(encoders):
    samples, run = chirp(340_123), encoders[1].run
    assert sum(map(len, encode_windows([samples], run))) == len(run(samples))


def test_threads_change_nothing(encoders):
    windows = [chirp(3000 + 700 * n) for n in range(8)]
    with ThreadPoolExecutor(4) as pool:
        for window, frames in zip(windows, pool.map(encoders[1].run, windows), strict=True):
            np.testing.assert_array_equal(frames, encoders[1].run(window))


def test_neighbouring_products_fit_16_bits():
    matrix = np.random.default_rng(0).normal(0.5, 1, (500, 64)).astype(np.float32)
    matrix[0], matrix[1] = 1, 0
    weights, scales = quantised(matrix)
    assert np.abs(255 * weights.astype(int).reshape(-1, 2).sum(axis=1)).max() < 1 << 15
    assert (np.abs(weights * scales[:, None] - matrix) <= 0.501 * scales[:, None]).all()


@pytest.mark.parametrize("name", [DEFAULT_ENCODER, "openai/whisper-tiny"])
def test_a_real_encoder_on_real_speech(name, shared, tmp_path):
    if not isinstance(weights := try_to_load_from_cache(name, "model.safetensors"), str):
        pytest.skip(f"needs `hf download {name} config.json model.safetensors`")
    folder, audio = Path(weights).parent, min((shared / "speech/targets/cs").rglob("*.opus"))
    samples = np.resize(soundfile.read(audio, dtype="float32")[0] * 32768, 32000)
    exact, rounded = (encoder.run(samples) for encoder in exact_and_eight_bit(folder, 1, tmp_path))
    assert 0 < error(rounded, exact) < 0.1
    if find_spec("transformers"):
        assert error(exact, reference_frames(folder, 1, samples)) < 1e-3
