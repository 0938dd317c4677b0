"""Every command on a model whose front end is an encoder. The speech is synthetic, and the encoder's weights random."""

import json
import shutil
import subprocess
import sys
import tomllib

import numpy as np
import pytest
import soundfile
import synthetic
from folders import contents
from tiny_encoder import tiny_encoder

import asrport
from asrport.corpus.read import read_corpus
from asrport.dataset.examples import prepare
from asrport.dataset.forced import force_align
from asrport.formats.htk.parameters import read_parameters
from asrport.frontend.encoder import loading
from asrport.workers.job import Job


@pytest.fixture
def errors(run, toy_test, toy_lm):
    def of(model):
        heard = run("decode", model, toy_test.folder, "--lm", toy_lm).stdout
        return json.loads(run("score", toy_test.folder, "-", "--json", stdin=heard).stdout)["wer"]

    return of


def test_the_model_names_its_encoder_and_only_such_models_need_version_2(run, toy_neural, toy_encoder, errors):
    named = tomllib.loads((toy_neural / "encoder.toml").read_text("utf-8"))
    assert (named["name"], len(named["checksum"]), named["layers"]) == (str(toy_encoder.resolve()), 64, 2)
    assert tomllib.loads((toy_neural / "model.toml").read_text("utf-8"))["version"] == 2
    assert "2 layers" in run("info", toy_neural).stdout
    assert errors(toy_neural) < 10


@pytest.fixture(scope="module")
def new_voice(tmp_path_factory):
    return synthetic.write_corpus(tmp_path_factory.mktemp("voice") / "speech", 12, seed=3, voices=(1.1,)).folder


@pytest.mark.parametrize(
    "command",
    [
        ["adapt-mllr", "--kind", "constrained,means"],
        ["adapt-map"],
        ["pdts", "--leaves", 5],
        ["adapt-online"],
        ["split"],
    ],
    ids=lambda command: command[0],
)
def test_adapters_fit_the_gmms_to_a_new_voice(run, toy_neural, new_voice, tmp_path, command):
    def log_likelihood(folder):
        model, job = asrport.Model.load(folder), Job()
        dataset = prepare(model.front_end, read_corpus(new_voice, job.skipped).utterances, model.lexicon, job)
        return np.concatenate(
            [one.alignment.emissions for one in force_align(dataset.builder(model), dataset.examples)]
        ).mean()

    run(command[0], toy_neural, new_voice, *command[1:], "-o", tmp_path / "adapted")
    assert log_likelihood(tmp_path / "adapted") > log_likelihood(toy_neural) + 0.05


def test_port_refits_a_seeds_reduction_whatever_the_threads(run, toy_neural, toy_test, tmp_path, errors):
    for jobs in (1, 2):
        told = run("port", toy_test.folder, "--seed", toy_neural, "-j", jobs, "-o", tmp_path / str(jobs)).stderr
    assert "too little to train a network on" in told
    assert contents(tmp_path / "1") == contents(tmp_path / "2")
    assert (tmp_path / "1/reduction").read_bytes() != (toy_neural / "reduction").read_bytes()
    assert errors(tmp_path / "1") < 10


def test_port_to_an_encoder_without_a_seed(run, toy_model, toy_train, toy_encoder, tmp_path, errors):
    run("port", toy_train.folder, "--seed", toy_model, "--encoder", toy_encoder, "--no-network", "-o", tmp_path / "m")
    assert (tmp_path / "m/encoder.toml").exists() and errors(tmp_path / "m") < 10
    lexicon = "--lexicon", toy_train.folder / "lexicon.txt"
    assert (
        "needs transcribed speech"
        in run("port", *lexicon, "--encoder", toy_encoder, "-o", tmp_path / "n", code=1).stderr
    )


def test_map_phones_and_combine(run, toy_neural, toy_model, toy_test, toy_lm):
    table = run("map-phones", toy_test.folder, "--seed", toy_neural, "--method", "phone").stdout
    rows = [line.split("\t") for line in table.splitlines()[1:]]
    assert len(rows) == 8 and all(phone == source for phone, source, _ in rows)
    assert "2:vowel" in run("combine", toy_neural, toy_model, toy_test.folder, "--lm", toy_lm, "--nbest", 5).stdout


def test_boundaries_are_refined(toy_neural, toy_test):
    aligned = asrport.align(toy_neural, toy_test.folder)
    starts = np.array([phone.start for one in aligned for word in one.words for phone in word.phones])
    true = [start for one in aligned for _, start, _ in toy_test.phones[one.id]]
    assert np.abs(starts - true).mean() < 0.015
    assert not np.allclose(starts, starts.round(2))


def test_live_audio_and_arrays(run, toy_neural, toy_test, toy_lm, tmp_path):
    name, words = next(iter(toy_test.words.items()))
    samples, rate = soundfile.read(toy_test.folder / f"{name}.wav", dtype="int16")
    live = run(
        "adapt-online",
        toy_neural,
        "-",
        "--pcm",
        rate,
        "--lm",
        toy_lm,
        "--reject",
        0,
        "-o",
        tmp_path / "m",
        stdin=samples.tobytes(),
    )
    assert [word for line in live.stdout.splitlines() for word in line.split("\t")[1].split()] == words
    assert asrport.Recogniser(toy_neural, lm=toy_lm).recognise(samples, rate).text.split() == words


def test_features_and_export(run, toy_neural, toy_test, tmp_path):
    run("features", "--model", toy_neural, toy_test.folder / "v0-000.wav", tmp_path / "a.fea")
    assert read_parameters(tmp_path / "a.fea").frames.shape[1] == 16
    run("export", toy_neural, "--htk", tmp_path / "htk")
    assert "pretrained encoder" in (tmp_path / "htk/README").read_text("utf-8")


def test_another_encoder_under_the_same_name_is_refused_once(run, toy_neural, toy_test, toy_lm, tmp_path, monkeypatch):
    monkeypatch.setenv("ASRPORT_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(loading, "_loaded", {})
    named = shutil.copytree(toy_neural, tmp_path / "model") / "encoder.toml"
    other = tiny_encoder(tmp_path / "other", seed=1)
    named.write_text(f"name = '{other}'\n" + named.read_text("utf-8").split("\n", 1)[1], "utf-8")
    [message] = run("decode", named.parent, toy_test.folder, "--lm", toy_lm, code=1).stderr.splitlines()
    assert "checksum" in message


@pytest.mark.parametrize("name", ["encoder.toml", "reduction"])
def test_damage_is_named(run, toy_neural, tmp_path, name):
    file = shutil.copytree(toy_neural, tmp_path / "model") / name
    file.write_bytes(file.read_bytes()[:-20])
    assert name in run("info", file.parent, code=1).stderr


def test_without_neural_nothing_of_it_is_imported(toy_model, toy_test):
    script = "import sys, asrport; asrport.port(sys.argv[1], seed=sys.argv[2])\n"
    script += "print(*{'onnxruntime', 'onnx', 'huggingface_hub', 'jax', 'safetensors'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script, toy_test.folder, toy_model]).split() == []
