"""`port --thorough`, on synthetic speech and an encoder with random weights."""

import json

import numpy as np
import pytest
import tiny_encoder

import asrport
from asrport.frontend.encoder.loading import deeper_encoder, find_encoder, load_encoder
from asrport.frontend.encoder.w2v_bert import W2vBert


@pytest.mark.parametrize("kind", ["w2v-bert", "whisper", "xls-r"])
def test_a_deeper_encoder_gives_both_layers_as_each_alone_does(tmp_path, kind):
    folder, samples = tiny_encoder.tiny_encoder(tmp_path, kind), np.random.default_rng(0).normal(0, 999, 8000)
    first, last = (find_encoder(str(folder), layers) for layers in (1, 2))
    frames = [load_encoder(one).run(samples.astype(np.float32)) for one in (first, last, deeper_encoder(first, 14))]
    assert frames[2] == pytest.approx(np.hstack(frames[:2]), abs=1e-4)
    assert deeper_encoder(last, 14) is last


def test_it_deepens_the_seed_and_says_how_long_it_takes(run, toy_test, toy_encoder, tmp_path, monkeypatch):
    monkeypatch.setattr(W2vBert, "default_layers", staticmethod(lambda depth: 1))
    sizes = "--context", "mono", "--densities", 30, "--lda", 8, "--no-network"
    run("train", toy_test.folder, "--encoder", toy_encoder, *sizes, "-o", tmp_path / "seed")
    told = run("port", toy_test.folder, "--seed", tmp_path / "seed", "--thorough", "-o", tmp_path / "model").stderr
    assert "this will take about 1 min" in told
    encoding = asrport.Model.load(tmp_path / "model").front_end.encoding
    assert (encoding.source.layers, encoding.source.inner_layer, encoding.width) == (2, 1, 64)
    assert encoding.encoder_projection[:, 32:].any()
    heard = run("decode", tmp_path / "model", toy_test.folder).stdout
    assert json.loads(run("score", toy_test.folder, "-", "--json", stdin=heard).stdout)["wer"] < 10
    assert (
        "needs transcribed speech"
        in run("port", "--lexicon", toy_test.folder / "lexicon.txt", "--thorough", "-o", tmp_path / "x", code=1).stderr
    )
