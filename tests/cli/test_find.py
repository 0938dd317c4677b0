"""`asrport find` on synthetic speech."""

import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile
import synthetic

import asrport
from asrport.corpus.read import read_corpus
from asrport.errors import Skipped
from asrport.formats.annotation.elan import elan_tiers, parse_elan
from asrport.keywords import indexing
from asrport.keywords.confusion_network import SLOT
from asrport.keywords.index import open_index

SAMPLES = Path(__file__).parents[1] / "samples"


def write(path, words, silence=0.0):
    """Write the words after some seconds of faint noise, and return each phone's times."""
    samples, phones = synthetic.say(words, rng := np.random.default_rng(0))
    soundfile.write(path, np.r_[rng.normal(0, 1e-4, int(silence * synthetic.RATE)), samples], synthetic.RATE)
    return [(name, silence + start, silence + end) for name, start, end in phones]


def rows(result):
    return [line.split("\t") for line in result.stdout.splitlines()[1:]]


@pytest.fixture
def archive(toy_test, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return shutil.copytree(toy_test.folder, tmp_path / "archive")


@pytest.mark.parametrize("has_lm", [True, False])
def test_the_best_hits_are_the_utterances_that_hold_the_word(has_lm, toy_model, toy_test):
    model = asrport.Model.load(toy_model)
    hits = asrport.find(model if has_lm else replace(model, word_ngram=None), toy_test.folder, ["mela", "maxi"])
    holders = {name for name, words in toy_test.words.items() if "mela" in words}
    assert {hit.id for hit in hits if hit.score > 0.5} == holders != set()
    assert "mela" in hits[0].context.split() and list(hits.left_out) == ["maxi"]


def test_only_what_is_new_or_changed_is_indexed_even_after_an_interruption(run, toy_model, archive, monkeypatch):
    command, extract, calls = ("find", toy_model, archive, "mela", "--index", "index"), indexing.extract, []

    def interrupted(*arguments):
        calls.append(arguments)
        if len(calls) == 4:
            raise KeyboardInterrupt
        return extract(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(indexing, "_BATCH_SECONDS", 0)
        patch.setattr(indexing, "extract", interrupted)
        run(*command, code=1)
    first = run(*command)
    assert "indexing 9 " in first.stderr
    assert run(*command, "-j", 2).output == first.stdout
    write(archive / "v0-000.wav", ["mela", "lu", "mela"])
    (archive / "v1-001.wav").write_bytes(b"not sound")
    changed = run(*command)
    assert "indexing 2 " in changed.stderr and "left out v1-001" in changed.stderr
    assert [row[1] for row in rows(changed)].count("v0-000") == 2


def test_another_models_index_or_a_damaged_one_is_refused(run, toy_model, archive):
    run("find", toy_model, archive, "mela", "--index", "index")
    assert "another model" in run("find", SAMPLES / "model-1", archive, "a", "--index", "index", code=1).stderr
    Path("index").write_bytes(Path("index").read_bytes()[:9000])
    assert "remove the file" in run("find", toy_model, archive, "mela", "--index", "index", code=1).stderr


def test_an_index_of_format_1_opens_with_its_model(tmp_path):
    path = shutil.copyfile(SAMPLES / "index-1", tmp_path / "index")
    with open_index(asrport.Model.load(SAMPLES / "model-1"), path) as index, closing(sqlite3.connect(path)) as database:
        slots = np.frombuffer(database.execute("SELECT slots FROM networks").fetchone()[0], SLOT)
        assert index.alphabet.letters[:2] == ("", " ")
    assert slots["letters"][:, 0].tolist() == [1, 2, 3, 1, 0] and slots["end"][1:3].tolist() == [0.25, 0.5]


def test_a_long_recording_is_cut_and_its_hits_can_be_heard(run, toy_model, tmp_path):
    phones = write(audio := tmp_path / "a story.wav", ["sali", "lu", "ume", "esam", "asu", "masi", "lu"], silence=45)
    page, folder = tmp_path / "hits.html", tmp_path / "elan"
    found = run("find", toy_model, audio, "sali", "*ali", "<b>lu", "--report", page, "--elan", folder)
    _, name, start, *_ = next(row for row in rows(found) if row[0] == "sali")
    assert name == "a_story" and float(start) == pytest.approx(next(p[1] for p in phones if p[0] == "s"), abs=0.2)
    assert page.read_text("utf-8").count("<audio") == len(rows(found))
    tiers = elan_tiers(parse_elan(file := folder / "a story.hits.eaf"), file)
    assert [tier.name for tier in tiers] == ["hits", "hits 2"]
    assert sum(len(tier.intervals) for tier in tiers) == len(rows(found))
    assert not any(one.words for one in read_corpus(file, Skipped()).utterances)  # hits are never learnt as text
