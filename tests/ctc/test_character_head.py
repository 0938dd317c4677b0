"""The network that spells, on synthetic speech and an encoder with random weights."""

import json
import shutil

import numpy as np
import pytest
from folders import contents

import asrport
from asrport.ctc import training
from asrport.decoding.confidence import Calibration
from asrport.decoding.nbest_rescoring import SecondOpinion
from asrport.model.ctc import network
from asrport.porting import character_head
from asrport.search.task import default_task


@pytest.fixture(scope="module")
def port(run, toy_neural, toy_train):
    """The mixtures make no error on such speech, so here they are told how many to make."""

    def ported(output, *options, rival_errors=100.0, code=0):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(training, "planned_epochs", lambda minutes: 16)
            patch.setattr(training, "_RISING_STEPS", 3)
            patch.setattr(training, "_RATE", 6e-3)
            patch.setattr(character_head, "_errors_of_mixtures", lambda *_: rival_errors)
            return run("port", toy_train.folder, "--seed", toy_neural, "-o", output, *options, code=code).stderr

    return ported


@pytest.fixture(scope="module")
def taught(port, tmp_path_factory):
    folder = tmp_path_factory.mktemp("taught")
    assert "held-out characters wrong" in port(folder / "model", "--report", folder / "report.html")
    return folder / "model"


def test_it_spells_new_speech_with_times_and_rivals(run, taught, toy_test):
    heard = run("decode", taught, toy_test.folder).stdout
    assert (
        json.loads(run("score", toy_test.folder, "-", "--unit", "character", "--json", stdin=heard).stdout)["wer"] < 15
    )
    name, words = next(iter(toy_test.words.items()))
    result = asrport.Recogniser(taught).recognise(toy_test.folder / f"{name}.wav")
    assert result.text.split() == words and 0 < result.confidence < 1
    assert abs(result.words[0].start - toy_test.phones[name][0][1]) < 0.1
    assert run("decode", taught, toy_test.folder / f"{name}.wav", "--nbest", 3).stdout.count(f"\n{name}\t") >= 1


def test_the_words_come_from_the_network(run, taught, toy_test):
    model = asrport.Model.load(taught)
    model.speller.weights["letters.bias"][0] = 1000  # nothing but blanks
    assert asrport.Recogniser(model).recognise(toy_test.folder / "v0-000.wav").text == ""


def test_the_report_shows_its_errors(taught):
    page = (taught.parent / "report.html").read_text("utf-8")
    assert "Errors to expect" in page and "Held-out utterances" in page


def test_a_killed_run_goes_on_to_the_same_bytes(port, taught, tmp_path, monkeypatch):
    note = training._Course.note

    def killed(course, *given):
        if course.epoch == 5:
            raise KeyboardInterrupt
        note(course, *given)

    with monkeypatch.context() as patch:
        patch.setattr(training, "_SECONDS_BETWEEN_SAVES", 0)
        patch.setattr(training._Course, "note", killed)
        port(tmp_path / "model", code=1)
    assert "resumed from an earlier run, after 5 passes" in port(tmp_path / "model")
    assert contents(tmp_path / "model") == contents(taught)
    assert not list(tmp_path.glob(".*.stages"))


def test_a_network_that_does_not_beat_the_mixtures_is_left_out(port, tmp_path):
    assert "the network is left out" in port(tmp_path / "model", rival_errors=0.0)
    assert not (tmp_path / "model/speller.safetensors").exists()


def test_a_model_with_a_network_lends_only_its_mixtures(run, taught, toy_train, tmp_path):
    run("port", "--lexicon", toy_train.folder / "lexicon.txt", "--seed", taught, "-o", tmp_path / "model")
    model = asrport.Model.load(tmp_path / "model")
    assert model.speller is None and model.front_end.dimension == 15 + 16


@pytest.mark.parametrize("name", ["speller.toml", "speller.safetensors"])
def test_damage_is_named(run, taught, tmp_path, name):
    file = shutil.copytree(taught, tmp_path / "model") / name
    file.write_bytes(file.read_bytes()[:30])
    assert name in run("info", file.parent, code=1).stderr


def test_utterances_in_one_batch_do_not_hear_each_other():
    random = np.random.default_rng(0)
    shapes = network.random_weights(4, 3, random)
    weights = {name: random.normal(0, 0.1, values.shape) for name, values in shapes.items()}
    inputs, present = random.normal(size=(50 + network.REACH, network.WIDTH)), np.ones((50 + network.REACH, 1))
    present[20 : 20 + network.REACH] = 0
    together = network.letter_scores(weights, inputs, present)
    assert np.allclose(together[:20], network.letter_scores(weights, inputs[:20], present[:20]))
    assert np.allclose(together[-30:], network.letter_scores(weights, inputs[-30:], present[-30:]))


def test_calibration_finds_the_true_line_and_without_words_keeps_its_own():
    random, start = np.random.default_rng(0), Calibration(0.5, -0.6)
    odds = random.normal(2, 4, 20_000)
    are_right = random.random(len(odds)) < 1 / (1 + np.exp(-(0.8 * odds + 0.3)))
    assert start.refitted(odds, are_right) == pytest.approx((0.8, 0.3), abs=0.06)
    assert start.refitted(odds[:0], are_right[:0]) == start


def test_a_spellings_network_that_loses_stays_as_a_second_opinion(port, run, toy_train, toy_test, tmp_path):
    spelling = tmp_path / "spelling.txt"
    letters = sorted({letter for words in toy_train.words.values() for word in words for letter in word})
    spelling.write_text("".join(f"{letter} → {letter}\n" for letter in letters), "utf-8")
    assert "except as a second opinion" in port(tmp_path / "model", "--spelling", spelling, rival_errors=0.0)
    model = asrport.Model.load(tmp_path / "model")
    assert model.speller is None and SecondOpinion.of(model, default_task(model)) is not None
    heard = run("decode", tmp_path / "model", toy_test.folder).stdout
    assert (
        json.loads(run("score", toy_test.folder, "-", "--unit", "character", "--json", stdin=heard).stdout)["wer"] < 15
    )
