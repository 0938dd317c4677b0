"""Fitting the weights of a combination, their file, and `asrport combine`."""

import shutil
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from search_twin import ENTRIES, small_model

from asrport.combining.candidates import Candidates, Member
from asrport.combining.combination import GradedLists, fewest_errors, fit, load_weights
from asrport.corpus.utterance import Utterance
from asrport.errors import InputError
from asrport.formats.combination_weights import format_weights
from asrport.lm.network import word_loop
from asrport.model.folder import load_model, save_model
from asrport.phonetics.lexicon import Lexicon
from asrport.search.task import Task

SAMPLE = Path(__file__).parents[1] / "samples/combination-1"
TASK = Task(word_loop(list(ENTRIES)), ENTRIES)


def noisy_lists(seed, noises, lm_weight):
    """Each class of each model sees the errors of a sentence through noise of its own."""
    rng = np.random.default_rng(seed)
    errors = rng.integers(0, 6, 400 * 20)
    scores = lm_weight / 3 * (rng.normal(0, noises, (len(errors), len(noises))) - errors[:, None])
    features = np.column_stack([rng.normal(0, 1, len(errors)) - errors / 4, rng.integers(3, 8, len(errors)), scores])
    return GradedLists(Candidates([], [[()] * 20] * 400, features), errors, 2000)


@pytest.mark.parametrize("objective", ["smooth", "errors"])
def test_the_fit_trusts_the_better_models_and_classes(objective):
    model, noises = small_model(0, 0), [2, 8, 4, 4, 4, 4, 20, 20, 20]
    held_out, unseen = (noisy_lists(seed, noises, model.settings.lm_weight) for seed in (0, 1))
    systems = fit([Member("", model, TASK)] * 3, held_out, objective).systems
    rates = {name: unseen.wer(weights) for name, weights in systems.items()}
    assert unseen.oracle_wer < rates["class"] < rates["sentence"] < min(rates["1"], rates["2"], rates["3"])
    assert systems["class"][2] > systems["class"][4] > systems["class"][3]
    assert systems["sentence"][5] > 5 * abs(systems["sentence"][8])


@pytest.mark.parametrize("seed", range(5))
def test_the_direct_fit_comes_near_the_best_of_a_grid(seed):
    judged, start, steps = noisy_lists(seed, [1, 3], 1), np.array([1.0, 0, 0, 0]), np.eye(4)[2:]
    features, errors = judged.candidates.features.reshape(400, 20, 4), judged.errors.reshape(400, 20)

    def count(weights):
        return errors[np.arange(400), (features @ weights).argmax(axis=1)].sum()

    axis = np.linspace(-2, 20, 45)
    best = min(count(start + np.array([one, other / 4]) @ steps) for one in axis for other in axis)
    found = fewest_errors(judged, start, steps)
    assert count(found) <= 1.05 * best < count(start) / 3
    assert judged.wer(found) == 100 * count(found) / 2000


def test_the_direct_fit_finds_the_one_interval_without_errors():
    """The right sentence wins the first list above a weight of 1.5, and the second below 2.5."""
    features = np.array([[1.5, 0], [0, 1], [0, 1], [2.5, 0]])
    judged = GradedLists(Candidates([], [[(), ()]] * 2, features), np.array([1, 0, 1, 0]), 2)
    language, weight = fewest_errors(judged, np.array([1.0, 0]), np.array([[0, 1.0]]))
    assert language == 1
    assert 1.5 < weight < 2.5


def test_errors_ignore_case_punctuation_and_remarks():
    said = [("A,", "[cough]", "Bee", "zebra."), None]
    utterances = [Utterance(f"u{number}", Path(), "", words, "") for number, words in enumerate(said)]
    lists = [[("a",), ("a", "bee")], [("a",)]]
    judged = GradedLists.of(Candidates(utterances, lists, np.array([[1.0], [0.0], [5.0]])), TASK, Lexicon({}))
    assert (judged.errors.tolist(), judged.words) == ([2, 1], 3)
    assert (judged.wer([1.0]), judged.oracle_wer) == pytest.approx((200 / 3, 100 / 3))


def test_the_first_format_opens():
    table = load_weights(SAMPLE, 1)
    assert table.systems["class"] == [1, -0.25, 0.09, 0.07, 0.06]
    assert format_weights(table) == SAMPLE.read_text()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("ion 1", "ion 2", "upgrade"), ("end\n", "", "truncated"), ("0.09", "nan", ":5:"), ("# ", "", "does not hold")],
)
def test_damage_is_named(old, new, message, tmp_path):
    (tmp_path / "weights").write_text(SAMPLE.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        load_weights(tmp_path / "weights", 1)


@given(st.integers(0, 170), st.integers(0, 30), st.binary(max_size=4))
def test_mutated_weights_give_only_input_errors(tmp_path_factory, at, length, junk):
    path, data = tmp_path_factory.getbasetemp() / "mutated-weights", SAMPLE.read_bytes()
    path.write_bytes(data[:at] + junk + data[at + length :])
    with suppress(InputError):
        assert np.isfinite(list(load_weights(path, 1).systems.values())).all()


@pytest.fixture(scope="module")
def confused(toy_model, tmp_path_factory):
    """A model that takes two words for each other and lacks a third."""
    model, path = load_model(toy_model), tmp_path_factory.mktemp("confused") / "model"
    entries = dict(model.lexicon.entries)
    entries["masi"], entries["mela"] = entries["mela"], entries["masi"]
    del entries["esam"]
    save_model(replace(model, lexicon=Lexicon(entries, model.lexicon.ipa)), path)
    return path


def test_fit_then_apply(run, toy_model, confused, toy_lm, toy_test, tmp_path):
    def combine(corpus, *options, code=0):
        return run("combine", toy_model, confused, corpus, "--lm", toy_lm, "--nbest", 20, *options, code=code)

    weights, corpus = tmp_path / "weights", shutil.copytree(toy_test.folder, tmp_path / "corpus")
    result = combine(corpus, "-o", weights, "-j1")
    rates = [float(line.split()[-1]) for line in result.stdout.splitlines()[1:]]
    assert rates[1] > 10
    assert rates[:1] + rates[2:] == [0, 0, 0, 0]
    assert "garbage model: esam" in result.stderr
    assert combine(corpus, "-j2").stdout == weights.read_text()
    assert combine(corpus, "--fit", "errors").stdout not in ("", weights.read_text())
    assert "left alone" in combine(corpus, "-o", corpus / "text", code=1).stderr

    said = (corpus / "text").read_text(encoding="utf-8").splitlines()
    worse_first = "combine", confused, toy_model, corpus, "--lm", toy_lm, "--nbest", 20
    run(*worse_first, "-o", tmp_path / "swapped")
    mended = run(*worse_first, "--weights", tmp_path / "swapped").stdout.splitlines()
    assert set(mended) >= {line for line in said if "esam" not in line} and any("masi" in line for line in mended)
    (corpus / "text").unlink()
    assert "no transcripts" in combine(corpus, code=1).stderr
    assert "not for 2 models" in combine(corpus, "--weights", SAMPLE, code=1).stderr
    soundfile.write(corpus / "v0-000.wav", np.random.default_rng(0).normal(0, 0.01, 500), 16000)
    result = combine(corpus, "--weights", weights, "--lists", "first", "--level", "sentence")
    assert sorted(result.stdout.splitlines()) == sorted(["v0-000", *said[1:]])
    assert "1 utterance left out: v0-000" in result.stderr
