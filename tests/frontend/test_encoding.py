"""An encoder's values in a frame, and their cache."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile
from tiny_encoder import tiny_encoder

from asrport.corpus.frame_source import FrameSource
from asrport.corpus.utterance import Utterance
from asrport.formats.cache_folder import cache_folder
from asrport.frontend.encoder.loading import find_encoder
from asrport.frontend.encoder.runtime import Encoder
from asrport.frontend.encoding import Encoding, encode
from asrport.frontend.front_end import DEFAULT_FRONT_END

RANDOM = np.random.default_rng(0)
ROWS = RANDOM.normal(size=(5, 32)).astype(np.float32)
SAMPLES = RANDOM.normal(0, 1000, 16000 * 23).astype(np.float32)


def front_end_on(folder):
    return DEFAULT_FRONT_END.with_encoding(replace(Encoding.of(find_encoder(str(folder))), encoder_projection=ROWS))


def test_a_frame_is_the_cepstra_and_the_interpolated_reduction(toy_encoder):
    front_end, samples = front_end_on(toy_encoder), SAMPLES[:20_000]
    frames, outputs = front_end.uncentred([samples], 16000), encode(front_end.encoding.source, samples) @ ROWS.T
    times, own_times = 0.0125 + 0.01 * np.arange(len(frames)), 0.0175 + 0.02 * np.arange(len(outputs))
    assert np.array_equal(frames[:, :15], DEFAULT_FRONT_END.uncentred([samples], 16000))
    assert np.allclose(frames[:, 15:].T, [np.interp(times, own_times, column) for column in outputs.T], atol=1e-4)


def test_a_long_recording_does_not_depend_on_its_blocks(toy_encoder):
    front_end = front_end_on(toy_encoder)
    whole, pieces = (front_end.uncentred(np.array_split(SAMPLES, count), 16000) for count in (1, 37))
    assert len(whole) == 2298
    assert np.array_equal(whole[:, 15:], pieces[:, 15:])


def test_the_cache_goes_by_the_sound_and_the_weights(toy_encoder, tmp_path, monkeypatch):
    monkeypatch.setenv("ASRPORT_CACHE", str(tmp_path))
    runs, run = [], Encoder.run
    monkeypatch.setattr(Encoder, "run", lambda *given: runs.append(1) or run(*given))

    def frames(encoder, name):
        soundfile.write(tmp_path / name, SAMPLES[:8000].astype(np.int16), 16000)
        source = FrameSource(front_end_on(encoder), remember=True)
        return source.compute(Utterance("u", tmp_path / name, "s", None, "u")).frames

    first = frames(toy_encoder, "a.wav")
    assert np.array_equal(frames(toy_encoder, "copy.flac"), first) and len(runs) == 1
    [file] = cache_folder("features").glob("*/*.frames")
    file.write_bytes(file.read_bytes()[:-2] + b"xx")
    assert np.array_equal(frames(toy_encoder, "a.wav"), first) and len(runs) == 2
    assert frames(tiny_encoder(tmp_path / "other", seed=1), "a.wav") != pytest.approx(first)
