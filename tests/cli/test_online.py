"""adapt-online and split, on single words of the synthetic language in a voice that the model has not heard."""

import io
import signal
import subprocess
import sys
import threading
import time
from dataclasses import replace
from itertools import islice
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
import synthetic

from asrport.model.folder import load_model, save_model
from asrport.model.vocabulary import with_language_models
from asrport.online.memory import read_memory
from asrport.online.saved_learner import SavedLearner
from asrport.online.sources import from_corpus, from_paths
from asrport.phonetics.spelling_guess import guess_spelling


@pytest.fixture(scope="module")
def words(tmp_path_factory):
    return synthetic.write_corpus(tmp_path_factory.mktemp("online") / "words", 40, 5, (1.08, 1.1), most_words=1)


def rows(result):
    return [line.split("\t") for line in result.stdout.splitlines()]


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(
    "command",
    [
        ["adapt-online", "--unsupervised"],
        ["adapt-online", "--rule", "bayesian", "--units", "diphone"],
        ["split", "--threshold", 20, "--units", "seed"],
        ["split", "--threshold", 20, "--merge", "--rule", "none", "--unsupervised"],
    ],
)
def test_two_runs_equal_one(run, toy_model, words, tmp_path, command):
    whole = run(*command, toy_model, words.folder, "-o", tmp_path / "whole")
    first = run(*command, toy_model, words.folder, "--limit", 17, "-o", tmp_path / "parts")
    early = load_model(tmp_path / "parts").mixtures
    second = run(*command, tmp_path / "parts", words.folder, "--skip", 17, "-o", tmp_path / "parts")
    assert first.stdout + second.stdout == whole.stdout
    assert files(tmp_path / "parts") == files(tmp_path / "whole")
    late = load_model(tmp_path / "whole").mixtures
    assert not np.array_equal(early.means, late.means)
    assert (len(late.weights) > len(early.weights)) == (command[0] == "split" and "--merge" not in command)


def test_a_threshold_of_two_is_the_default_and_a_higher_one_splits_less(run, toy_model, words, tmp_path):
    sizes = []
    for options in ([], ["--threshold", 2], ["--threshold", 1000]):
        run("split", toy_model, words.folder, "--units", "seed", *options, "-o", tmp_path / "model")
        sizes.append(len(load_model(tmp_path / "model").mixtures.weights))
    assert sizes[0] == sizes[1] > sizes[2]


def test_wrong_pronunciations_are_learnt_and_the_curve_shows_it(run, toy_model, words, tmp_path):
    wrong = str.maketrans("aiusʃml", "uaiʃslm")
    (tmp_path / "lexicon").write_text(
        "".join(f"{w} {' '.join(w.translate(wrong))}\n" for w in synthetic.WORDS), "utf-8"
    )
    curve = "--held-out", words.folder, "--every", 30, "--curve", tmp_path / "curve", "--plot", tmp_path / "plot.svg"
    run("adapt-online", toy_model, words.folder, "--lexicon", tmp_path / "lexicon", *curve, "-o", tmp_path / "model")
    utterances, _, errors = np.loadtxt(tmp_path / "curve", skiprows=1).T
    assert utterances.tolist() == [0, 30, 40]
    assert errors[-1] < 10 < 40 < errors[0]
    assert "utterances heard" in (tmp_path / "plot.svg").read_text("utf-8")


def test_the_gate_and_outer_states_hold_densities_still(run, toy_model, words, tmp_path):
    seed, options = load_model(toy_model), [toy_model, words.folder, "--units", "seed", "-o", tmp_path / "model"]
    run("adapt-online", *options, "--unsupervised", "--gate", 1)
    np.testing.assert_array_equal(load_model(tmp_path / "model").mixtures.means, seed.mixtures.means)
    run("adapt-online", *options, "--rule", "constant", "--outer")
    moved = (load_model(tmp_path / "model").mixtures.means != seed.mixtures.means).any(axis=1)
    states = set(seed.mixtures.state_of[moved].tolist())
    for position, expected in enumerate((True, False, True)):
        assert all(bool(states & set(seed.trees.leaves(one.roots[position]))) == expected for one in seed.phones[1:])
    assert states.isdisjoint(seed.silence_states)


@pytest.mark.parametrize("by_letters", [False, True])
def test_with_no_task_the_models_own_text_tells_sentences_from_words(run, toy_model, toy_test, tmp_path, by_letters):
    model, options = load_model(toy_model), ["--unsupervised", "--reject", 0, "--limit", 4, "-o", tmp_path / "out"]
    model = replace(model, spelling=guess_spelling(set(synthetic.WORDS))) if by_letters else model
    for text, is_of_sentences in (list(toy_test.words.values()), True), (list(zip(synthetic.WORDS)) * 3, False):
        save_model(with_language_models(model, text), tmp_path / "model")
        result = run("adapt-online", tmp_path / "model", toy_test.folder, *options)
        assert any(" " in words for _, words, _ in rows(result)) == is_of_sentences


def test_sentences_that_are_learnt_as_words_get_a_warning(run, toy_model, tmp_path):
    save_model(with_language_models(load_model(toy_model), []), tmp_path / "model")
    soundfile.write(tmp_path / "a.wav", synthetic.say(["masi"] * 12, np.random.default_rng(0))[0], synthetic.RATE)
    result = run("adapt-online", tmp_path / "model", tmp_path / "a.wav", "--unsupervised", "-o", tmp_path / "out")
    assert "learnt as one word" in result.stderr


def test_an_order_file_is_followed(run, toy_model, words, tmp_path):
    (tmp_path / "order").write_text("id\r\nv1-003\r\n\r\nv0-000.wav\r\nv1-003,again\r\n", "utf-16")
    result = run("adapt-online", toy_model, words.folder, "--order", tmp_path / "order", "-o", tmp_path / "model")
    assert [row[0] for row in rows(result)] == ["v1-003", "v0-000", "v1-003"]
    assert "passed over: id" in result.stderr
    (tmp_path / "order").write_text("nobody\n")
    result = run("adapt-online", toy_model, words.folder, "--order", tmp_path / "order", "-o", tmp_path / "m", code=1)
    assert "names no utterance" in result.stderr


def test_every_path_gets_an_answer_and_unknown_words_are_rejected(run, toy_model, words, tmp_path):
    soundfile.write(tmp_path / "other.wav", synthetic.say(["ʃuʃuʃu"], np.random.default_rng(0), 1.1)[0], synthetic.RATE)
    lines = [f"{words.folder / name}.wav\t{said[0]}" for name, said in words.words.items()]
    lines += ["", f"{tmp_path / 'missing.wav'}", f"{tmp_path / 'other.wav'}"]
    result = run("adapt-online", toy_model, "-", "-o", tmp_path / "model", stdin="\r\n".join(lines).encode())
    assert [row[1] for row in rows(result)[-12:]] == [said[0] for said in words.words.values()][-10:] + ["<unk>"] * 2
    assert "missing.wav" in result.stderr
    assert "learnt online from 40 of 41" in result.stderr


def test_raw_samples_are_cut_and_recognised(run, toy_model, tmp_path):
    rng, said = np.random.default_rng(1), ["masi", "ʃema", "esam", "sali"]
    parts = [part for word in said for part in (synthetic.say([word], rng)[0], rng.normal(0, 1e-3, 8000))]
    pcm = (np.concatenate(parts) * 32767).astype("<i2").tobytes() + b"\0"
    result = run(
        "adapt-online", toy_model, "-", "--pcm", synthetic.RATE, "--reject", 0, "-o", tmp_path / "m", stdin=pcm
    )
    assert [row[1] for row in rows(result)] == said
    assert "--pcm" in run("adapt-online", toy_model, "-", "-o", tmp_path / "m", stdin=pcm, code=1).stderr


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(("number", "checkpoint"), [(9, 0), (signal.SIGTERM, 1000), (1, 1000)])
def test_a_killed_service_leaves_a_model_that_goes_on(run, toy_model, words, tmp_path, number, checkpoint):
    """Each answer comes while the input is still open. With no time between saves, the kill comes during one."""
    command = [sys.executable, "-c", "from asrport.cli.main import main; main()", "adapt-online", toy_model, "-"]
    command += ["--unsupervised", "--checkpoint", str(checkpoint), "-o", tmp_path / "model"]
    command[2] = f"import signal; signal.signal(signal.SIGHUP, signal.SIG_DFL); {command[2]}"  # as if without nohup
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as service:
        for name in list(words.words)[:5]:
            service.stdin.write(f"{words.folder / name}.wav\n".encode())
            assert name.encode() in service.stdout.readline()
        service.send_signal(number)
        assert service.wait(60) == (0 if checkpoint else -9)
    assert read_memory(tmp_path / "model" / "learning").arrays["utterances"][0] in ((5,) if checkpoint else (4, 5))
    run("adapt-online", tmp_path / "model", words.folder, "--limit", 1, "-o", tmp_path / "model")


def test_an_idle_service_saves(run, toy_model, words, tmp_path, monkeypatch):
    saves, save = threading.Semaphore(0), SavedLearner.save
    monkeypatch.setattr(SavedLearner, "save", lambda *arguments: (save(*arguments), saves.release()))
    monkeypatch.setattr("asrport.online.service.time", clock := SimpleNamespace(monotonic=time.monotonic))

    def one_and_then_a_wait(front_end, _):
        yield from from_paths(front_end, io.BytesIO(bytes(words.folder / "v0-000.wav")))
        clock.monotonic = lambda: time.monotonic() + 1000
        assert saves.acquire(timeout=60) and saves.acquire(timeout=60)  # the first is made at the start
        assert read_memory(tmp_path / "model" / "learning").arrays["utterances"][0] == 1

    monkeypatch.setattr("asrport.online.sources.from_paths", one_and_then_a_wait)
    run("adapt-online", toy_model, "-", "--unsupervised", "--checkpoint", 500, "-o", tmp_path / "model")


def test_a_corpus_that_is_cut_short_leaves_its_model_under_another_name(run, toy_model, words, tmp_path, monkeypatch):
    def interrupted(*arguments):
        yield from islice(from_corpus(*arguments), 2)
        raise KeyboardInterrupt

    options = words.folder, "--checkpoint", 0, "-o", tmp_path / "model"
    with monkeypatch.context() as patch:
        patch.setattr("asrport.online.sources.from_corpus", interrupted)
        assert "model.partial" in run("adapt-online", toy_model, *options, "-q", code=1).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["model.partial"]
    assert "3 of 3" in run("adapt-online", tmp_path / "model.partial", *options, "--skip", 2, "--limit", 1).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["model"]
