"""The CTC head on characters, on synthetic speech and an encoder with random weights."""

import json

import numpy as np
import pytest
import synthetic
from folders import contents

import asrport
from asrport.ctc import training
from asrport.decoding.confidence import Calibration
from asrport.model.ctc import network
from asrport.model.scorers import CtcScorer, RescoringScorer


@pytest.fixture(scope="module")
def homophones(tmp_path_factory):
    """Options that give each word a homophone, which the text prefers. That misleads the GMMs, and not the head."""
    folder, twins = tmp_path_factory.mktemp("homophones"), {word[::-1]: word for word in synthetic.WORDS}
    entries = [*twins.items(), *((word, word) for word in synthetic.WORDS)]
    (folder / "lexicon.txt").write_text("".join(f"{word}\t{' '.join(way)}\n" for word, way in entries), "utf-8")
    (folder / "text.txt").write_text("".join(f"{a} {b}\n{a}\n" for a in twins for b in twins) * 3, "utf-8")
    return "--lexicon", folder / "lexicon.txt", "--text", folder / "text.txt"


@pytest.fixture(scope="module")
def port(run, toy_neural, toy_train, epochs):
    def ported(count, output, *options, code=0):
        with epochs(count):
            return run("port", toy_train.folder, "--seed", toy_neural, "-o", output, *options, code=code).stderr

    return ported


@pytest.fixture(scope="module")
def taught(port, homophones, tmp_path_factory):
    folder = tmp_path_factory.mktemp("taught")
    assert "a network that spells" in port(17, folder / "model", *homophones, "--report", folder / "report.html")
    return folder / "model"


@pytest.fixture
def spelling(tmp_path):
    (tmp_path / "spelling.txt").write_text("".join(f"{one} → {one}\n" for one in synthetic.RESONANCES), "utf-8")
    return "--spelling", tmp_path / "spelling.txt"


@pytest.fixture
def cer(run, toy_test):
    def of(model, *options):
        heard = run("decode", model, toy_test.folder, *options).stdout
        return json.loads(run("score", toy_test.folder, "-", "--unit", "character", "--json", stdin=heard).stdout)[
            "wer"
        ]

    return of


def test_it_spells_new_speech_with_times_and_rivals(run, taught, toy_test, cer):
    assert cer(taught) < 15 < cer(taught, "--scorer", "gmm")
    name, words = next(iter(toy_test.words.items()))
    result = asrport.Recogniser(taught).recognise(toy_test.folder / f"{name}.wav")
    assert result.text.split() == words and 0 < result.confidence < 1
    assert abs(result.words[0].start - toy_test.phones[name][0][1]) < 0.1
    assert run("decode", taught, toy_test.folder / f"{name}.wav", "--nbest", 3).stdout.count(f"\n{name}\t") >= 1


def test_the_users_n_gram_and_grammar_can_be_searched_on_it(run, taught, toy_lm, toy_test, tmp_path, cer):
    assert cer(taught, "--lm", toy_lm, "--scorer", "characters") < 15
    name, words = next(iter(toy_test.words.items()))
    (tmp_path / "grammar").write_text(f"( {' '.join(words)} | lu lu | masi )", "utf-8")
    options = "--grammar", tmp_path / "grammar", "--scorer", "characters", "--format", "ctm"
    rows = [
        line.split() for line in run("decode", taught, toy_test.folder / f"{name}.wav", *options).stdout.splitlines()
    ]
    assert [row[4] for row in rows] == words and abs(float(rows[0][2]) - toy_test.phones[name][0][1]) < 0.1
    assert "no CTC head on phones" in run("decode", taught, toy_test.folder, "--scorer", "phones", code=1).stderr


def test_learning_that_cannot_reach_the_head_is_told(run, taught, toy_test, tmp_path, caplog):
    name, words = next(iter(toy_test.words.items()))
    asrport.Recogniser(taught).learn(toy_test.folder / f"{name}.wav", " ".join(words))
    assert "changes only the GMMs" in caplog.text
    assert "changes only the GMMs" in run("adapt-map", taught, toy_test.folder, "-o", tmp_path / "map").stderr


def test_the_report_shows_its_errors(taught):
    page = (taught.parent / "report.html").read_text("utf-8")
    assert "Errors to expect" in page and "Held-out utterances" in page


def test_it_forecasts_a_new_voice_and_averages_two_networks(taught):
    model = asrport.Model.load(taught)
    assert "% with a new voice" in model.history[-1]
    first, second = model.heads["characters"].networks
    assert not np.array_equal(first["input"], second["input"])


def test_an_update_goes_on_from_the_old_head_and_learns_a_new_letter(run, taught, toy_train, tmp_path, epochs, cer):
    (tmp_path / "text.txt").write_text("xa\n", "utf-8")
    options = "--update", taught, "--seed", taught, "--text", tmp_path / "text.txt"
    with epochs(1):
        assert "updated from" in run("port", toy_train.folder, *options, "-o", tmp_path / "model").stderr
    assert "x" in asrport.Model.load(tmp_path / "model").heads["characters"].units.names
    assert cer(tmp_path / "model") < 15  # which one epoch from random weights is far from


def test_a_killed_run_goes_on_to_the_same_bytes(port, spelling, tmp_path, monkeypatch):
    run_epoch, options = training._Trainer.epoch, (*spelling, "--speakers", "one")

    def killed(trainer, numbered, epoch):
        if epoch == 1:
            raise KeyboardInterrupt
        return run_epoch(trainer, numbered, epoch)

    told = port(2, tmp_path / "whole", *options)
    assert "only rescores" in told and "for a new voice it cannot tell" in told
    assert isinstance(asrport.Model.load(tmp_path / "whole").scorers["own"], RescoringScorer)
    with monkeypatch.context() as patch:
        patch.setattr(training, "_SECONDS_BETWEEN_CHECKPOINTS", 0)
        patch.setattr(training._Trainer, "epoch", killed)
        port(2, tmp_path / "model", *options, code=1)
    assert "resumed from an earlier run, after 1 passes" in port(2, tmp_path / "model", *options)
    assert contents(tmp_path / "model") == contents(tmp_path / "whole")
    assert not list(tmp_path.glob(".*.stages"))


def test_a_head_that_does_not_beat_the_gmms_is_left_out(port, tmp_path):
    assert "the network is left out" in port(1, tmp_path / "model", "--speakers", "one")
    assert not asrport.Model.load(tmp_path / "model").heads


def test_train_makes_a_head_too(run, toy_train, toy_encoder, spelling, tmp_path, epochs):
    sizes = "--context", "mono", "--densities", 30, "--lda", 8, "--speakers", "one", *spelling
    with epochs(1):
        run("train", toy_train.folder, "--encoder", toy_encoder, *sizes, "-o", tmp_path / "model")
    assert asrport.Model.load(tmp_path / "model").scorers["own"].head == "characters"


def test_a_model_with_a_lexicon_lends_only_its_gmms(run, taught, toy_train, tmp_path):
    assert isinstance(asrport.Model.load(taught).scorers["own"], CtcScorer)
    run("port", "--lexicon", toy_train.folder / "lexicon.txt", "--seed", taught, "-o", tmp_path / "model")
    model = asrport.Model.load(tmp_path / "model")
    assert not model.heads and model.front_end.dimension == 15 + 16


def test_utterances_in_one_batch_do_not_hear_each_other():
    random, config = np.random.default_rng(0), network.NetworkConfig()
    weights = {name: random.normal(0, 0.1, shape) for name, shape in config.shapes(4, 3).items()}
    inputs, present = random.normal(size=(50 + config.reach, config.width)), np.ones((50 + config.reach, 1))
    present[20 : 20 + config.reach] = 0
    together = network.logits(config, weights, inputs, present)
    assert np.allclose(together[:20], network.logits(config, weights, inputs[:20], present[:20]))
    assert np.allclose(together[-30:], network.logits(config, weights, inputs[-30:], present[-30:]))


def test_calibration_finds_the_true_line_and_without_words_keeps_its_own():
    random, start = np.random.default_rng(0), Calibration(0.5, -0.6)
    odds = random.normal(2, 4, 20_000)
    are_right = random.random(len(odds)) < 1 / (1 + np.exp(-(0.8 * odds + 0.3)))
    assert start.refitted(odds, are_right) == pytest.approx((0.8, 0.3), abs=0.06)
    too_sure = random.random(len(odds)) < 1 / (1 + np.exp(-(0.1 * (odds + 8) - 1.5)))
    assert start.refitted(odds + 8, too_sure) == pytest.approx((0.1, -1.5), rel=0.15)
    assert start.refitted(odds[:0], are_right[:0]) == start
