"""Phones as a task: its three language models, and its errors in `combine` and in learning curves."""

import json
import math

import numpy as np
import pytest
import synthetic

from asrport.lm.ngram import read_ngram


@pytest.fixture(scope="module")
def speech(tmp_path_factory):
    """A voice far enough from the model's for some phones to be wrong."""
    return synthetic.write_corpus(tmp_path_factory.mktemp("phones") / "speech", 3, 7, (1.3,)).folder


def phone_error_rate(run, model, speech):
    heard = run("decode", model, speech, "--phones").stdout
    return json.loads(run("score", speech, "-", "--lexicon", speech / "lexicon.txt", "--json", stdin=heard).stdout)[
        "wer"
    ]


def lists(run, model, speech, *options):
    rows = run("decode", model, speech, "--phones", "--nbest", 5, *options).stdout.splitlines()[2:]
    return [(float(row[4]), row[6].split()) for row in (row.split("\t") for row in rows)]


def test_a_free_loop_gives_every_phone_the_same_chance(run, toy_model, speech):
    phones = len({phone for word in synthetic.WORDS for phone in word})
    for score, heard in lists(run, toy_model, speech, "--free-loop"):
        assert score == pytest.approx(-(len(heard) + 1) * math.log(phones + 1), abs=1e-3)
    run("decode", toy_model, speech, "--free-loop", code=2)


def test_an_ngram_of_phones_weighs_the_loop(run, toy_model, toy_lm, speech, tmp_path):
    made = run("lm", "-", "--phones", "--lexicon", speech / "lexicon.txt", stdin="Masi, lu!\nzebra ʃema\n")
    (tmp_path / "phones.txt").write_text("a\ne\ni\nl\nm\ns\nu\nʃ\n", "utf-8")
    by_hand = run("lm", "-", "--vocabulary", tmp_path / "phones.txt", stdin="m a s i l u\nʃ e m a\n")
    assert made.stdout == by_hand.stdout and "zebra" in made.stderr
    (path := tmp_path / "phones.arpa").write_text(made.stdout, "utf-8")
    for score, heard in lists(run, toy_model, speech, "--lm", path):
        assert score == pytest.approx(read_ngram(path).log_probability(heard), abs=1e-3)
    assert "lm --phones" in run("decode", toy_model, speech, "--phones", "--lm", toy_lm, code=1).stderr


def test_combine_and_a_curve_count_phones_as_score_does(run, toy_model, speech, tmp_path):
    rate = phone_error_rate(run, toy_model, speech)
    assert 0 < rate < 100
    table = run("combine", toy_model, speech, "--phones", "--nbest", 1, "-o", tmp_path / "weights").stdout
    assert table.split()[1] == "PER" and float(table.split()[-1]) == pytest.approx(rate, abs=0.06)
    curve = "--held-out", speech, "--curve", tmp_path / "curve", "--units", "seed"
    run("adapt-online", toy_model, speech, "--phones", *curve, "-o", tmp_path / "model")
    assert np.loadtxt(tmp_path / "curve", skiprows=1)[0, 2] == pytest.approx(rate, abs=0.01)
