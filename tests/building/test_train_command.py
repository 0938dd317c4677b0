"""`train`, `pool`, `port` and `decode` from end to end, on the synthetic toy language."""

import json
import shutil

import numpy as np
import pytest
import soundfile
import synthetic
from folders import contents

from asrport.building import from_scratch
from asrport.model.folder import load_model
from asrport.training import schedule

SMALL = ("--leaves", 40, "--densities", 80)
QUICK = ("--no-perturb", *SMALL)


@pytest.fixture(scope="module")
def languages(tmp_path_factory):
    """Two small corpora, the second in higher voices."""
    root = tmp_path_factory.mktemp("languages")
    voices = {"low": (0.98, 1.0), "high": (1.1, 1.12)}
    return [synthetic.write_corpus(root / name, 20, len(name), own).folder for name, own in voices.items()]


@pytest.fixture
def error_rate(run, toy_test, toy_lm):
    def error_rate(model):
        heard = run("decode", model, toy_test.folder, "--lm", toy_lm).stdout
        return json.loads(run("score", toy_test.folder / "text", "-", "--json", stdin=heard).stdout)["wer"]

    return error_rate


@pytest.fixture(scope="module")
def usual(run, languages):
    """The model of the first language that no further option has changed."""
    run("train", languages[0], *QUICK, "-o", languages[0].with_name("usual"))
    return load_model(languages[0].with_name("usual"))


def asked(model):
    return {model.trees.questions[node.question].name for node in model.trees.nodes}


def test_a_model_trained_from_scratch_recognises_unseen_utterances(toy_model, error_rate):
    assert error_rate(toy_model) == 0


@pytest.mark.parametrize(
    ("options", "width"),
    [
        (["--context", "mono", "--no-sat", "--states", 2, "--gzip"], 0),
        (["--context", "quin", "--leaves", 70], 2),
        (["--criterion", "entropy"], 1),
        (["--baum-welch"], 1),
    ],
)
def test_each_kind_of_model_learns_the_language(options, width, run, languages, usual, error_rate, tmp_path):
    run("train", languages[0], *QUICK, *options, "-o", tmp_path / "model")
    model = load_model(tmp_path / "model")
    assert (model.trees.width, model.settings.speaker_adaptive) == (width, "--no-sat" not in options)
    assert len(model.phones[1].roots) == (2 if "--states" in options else 3)
    assert (tmp_path / "model/hmmdefs.gz").exists() == ("--gzip" in options)
    means, usual_means = model.mixtures.means, usual.mixtures.means
    assert means.shape != usual_means.shape or not np.allclose(means, usual_means, atol=0.1)
    assert error_rate(tmp_path / "model") < 10


def test_trees_ask_only_the_questions_given(run, languages, tmp_path):
    (tmp_path / "questions").write_text('QS "hiss" { s-*,ʃ-* }\nQS "vowel" { *+a,*+e,*+i,*+u }\n', encoding="utf-8")
    run("train", languages[0], *QUICK, "--questions", tmp_path / "questions", "-o", tmp_path / "model")
    assert set() < asked(load_model(tmp_path / "model")) <= {"L.hiss", "R.vowel"}


def test_lda_gives_the_dimension_and_window_asked_for(run, toy_train, error_rate, tmp_path, monkeypatch):
    monkeypatch.setattr(from_scratch, "_LDA_FRAMES", 0)
    run("train", toy_train.folder, *QUICK, "--lda", 12, "--window", 2, 1, "-o", tmp_path / "model")
    model = load_model(tmp_path / "model")
    assert (model.mixtures.dimension, model.projection.before, model.projection.after) == (12, 2, 1)
    assert error_rate(tmp_path / "model") < 10


@pytest.mark.parametrize("sharing", ["mixed", "tagged", "separate"])
def test_a_pool_shares_as_asked_and_serves_as_a_seed(sharing, run, languages, error_rate, tmp_path):
    pool, ported = tmp_path / "pool", tmp_path / "ported"
    run("pool", *languages, "--sharing", sharing, "--leaves", 70, "--densities", 140, "--no-sat", "-o", pool)
    model = load_model(pool)
    vowels = {phone.name: phone.roots for phone in model.phones if phone.ipa == "a"}
    expected = {"mixed": ({"a"}, 1), "tagged": ({"a", "a@low", "a@high"}, 1), "separate": ({"a@low", "a@high"}, 2)}
    assert (set(vowels), len(set(vowels.values()))) == expected[sharing]
    assert any(name.startswith("C.language.") for name in asked(model)) == (sharing == "tagged")
    run("port", "--seed", pool, "--lexicon", languages[0] / "lexicon.txt", "-o", ported)
    assert error_rate(ported) < 25


@pytest.mark.parametrize("command", ["train", "pool", "port", "decode"])
def test_jobs_change_no_byte(command, run, languages, usual, toy_model, toy_train, toy_lm, tmp_path):
    arguments = {
        "train": (languages[0], *SMALL),
        "pool": (*languages, *SMALL, "--augment", 1),
        "port": (toy_train.folder, "--seed", toy_model),
        "decode": (toy_model, toy_train.folder, "--lm", toy_lm),
    }
    results = []
    for jobs in (2, 1):
        run(command, *arguments[command], "--jobs", jobs, "-o", tmp_path / "output")
        results.append(contents(tmp_path / "output"))
    assert results[0] == results[1]
    if command == "train":  # it differs from the usual model only by its perturbed copies
        assert not np.array_equal(load_model(tmp_path / "output").mixtures.means, usual.mixtures.means)


def test_an_interrupted_training_resumes_to_the_same_bytes(run, languages, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    def train(name, *options, code=0):
        return run("train", languages[0], *QUICK, *options, "-o", tmp_path / name, code=code).stderr

    monkeypatch.setattr(from_scratch, "_LDA_FRAMES", 0)
    train("whole")
    for module, stage, saved in ((schedule, "train_tied", 0), (from_scratch, "_final_stage", 1)):
        with monkeypatch.context() as patch:
            patch.setattr(module, stage, interrupt)
            assert train("resumed", code=1).count("resumed from") == saved
            assert "resumed from" not in train("resumed", "--context", "quin", "--leaves", 41 + saved, code=1)
    assert train("resumed").count("resumed from") == 3
    assert contents(tmp_path / "resumed") == contents(tmp_path / "whole")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["resumed", "whole"]


@pytest.fixture(scope="module")
def faulty(languages, tmp_path_factory):
    """A corpus with one utterance of each kind of fault."""
    folder = shutil.copytree(languages[0], tmp_path_factory.mktemp("faulty") / "corpus")
    noise = np.random.default_rng(0).normal(0, 0.1, 16000)
    audio = {"short": noise[:1500], "blip": noise[:9], "unknown": noise, "untold": noise, "zeros": 0 * noise}
    for name, samples in audio.items():
        soundfile.write(folder / f"{name}.wav", samples, synthetic.RATE)
    (folder / "broken.wav").write_bytes(b"RIFF" + bytes(99))
    words = dict.fromkeys(["missing", "broken", *audio], "masi sali") | {"unknown": "xyzzy", "untold": ""}
    for table, line in (("wav.scp", "{0} {0}.wav\n"), ("text", "{0} {1}\n"), ("utt2spk", "{0} {0}\n")):
        with (folder / table).open("a") as file:
            file.writelines(line.format(*entry) for entry in words.items())
    return folder


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("command", ["train", "port", "decode"])
def test_bad_utterances_are_named_and_counted(command, run, faulty, toy_model, toy_lm, error_rate, tmp_path):
    arguments = {"train": (faulty, *SMALL), "port": (faulty, "--seed", toy_model)}
    arguments["decode"] = toy_model, faulty, "--lm", toy_lm
    messages = run(command, *arguments[command], "--strict", "-o", tmp_path / "output", code=1).stderr
    bad = ["missing", "broken", "blip"] + ["short", "unknown", "untold"] * (command != "decode")
    assert [messages.count(f"left out {name}:") for name in bad] == [1] * len(bad)
    assert f"Error: {len(bad)} utterances left out" in messages
    if command == "decode":
        assert len((tmp_path / "output").read_bytes().splitlines()) == 24
    else:
        assert error_rate(tmp_path / "output") < 10


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("silent", [False, True])
@pytest.mark.parametrize("command", ["train", "pool", "port"])
def test_one_utterance_even_of_digital_silence_gives_a_usable_model(command, silent, run, toy_model, tmp_path):
    corpus = synthetic.write_corpus(tmp_path / "corpus", 1, seed=0, most_words=1)
    if silent:
        soundfile.write(corpus.folder / "v0-000.wav", np.zeros(16000), synthetic.RATE)
    run(command, corpus.folder, *(("--seed", toy_model) * (command == "port")), "-o", tmp_path / "model")
    (tmp_path / "words").write_text(corpus.words["v0-000"][0], encoding="utf-8")
    heard = run("decode", tmp_path / "model", corpus.folder, "--words", tmp_path / "words").stdout
    assert heard.split() == ["v0-000", *corpus.words["v0-000"]]
