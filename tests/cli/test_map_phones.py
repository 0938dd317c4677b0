"""`asrport map-phones`, and `port` on lexicons that are not in IPA. The speech is synthetic."""

import json

import numpy as np
import pytest
import synthetic

from asrport.model.folder import load_model

CYRILLIC = dict(zip("aiuemlsʃ", "аиуемлсш", strict=True))


def write_lexicon(path, names):
    rows = (f"{word}\t{' '.join(names[phone] for phone in word)}\n" for word in synthetic.WORDS)
    path.write_text("".join(rows), encoding="utf-8")
    return path


@pytest.fixture
def letters(tmp_path):
    return "--lexicon", write_lexicon(tmp_path / "letters.txt", CYRILLIC), "--alphabet", "graphemes"


def sources(table):
    return dict(row.split("\t")[:2] for row in table.splitlines()[1:])


def errors(run, model, corpus, lm, *lexicon):
    found = run("decode", model, corpus.folder, "--lm", lm, *lexicon).stdout
    return json.loads(run("score", corpus.folder / "text", "-", "--json", stdin=found).stdout)["wer"]


def test_port_learns_another_script_by_itself(run, toy_model, toy_test, toy_lm, letters, tmp_path):
    result = run("port", toy_test.folder, *letters, "--seed", toy_model, "-o", tmp_path / "model")
    assert all(f"{letter} ← {phone}" in result.stderr for phone, letter in CYRILLIC.items())
    assert errors(run, tmp_path / "model", toy_test, toy_lm, *letters) < 10


def test_without_speech_unknown_rows_are_left_to_fill_in(run, toy_model, letters, tmp_path):
    letters = (*letters, "--alphabet", "symbols")
    assert sources(run("map-phones", *letters, "--seed", toy_model).stdout) == dict.fromkeys(CYRILLIC.values(), "")
    assert "no sound is known" in run("port", *letters, "--seed", toy_model, "-o", tmp_path / "m", code=1).stderr


def test_several_seeds_give_a_table_a_model_and_a_picture(run, toy_model, toy_test, toy_lm, letters, tmp_path):
    pytest.importorskip("matplotlib")
    given = (*letters, "--seed", toy_model, "--seed", toy_model)
    outputs = "--model", tmp_path / "mapped", "--plot", tmp_path / "counts.svg", "-o", tmp_path / "table.tsv"
    run("map-phones", toy_test.folder, *given, "--method", "3-state", "--transform", "rotation", *outputs)
    assert "ʃ@model-" in (tmp_path / "counts.svg").read_text(encoding="utf-8")
    assert errors(run, tmp_path / "mapped", toy_test, toy_lm, *letters) < 10
    rotated, seed = (load_model(path).mixtures.means for path in (tmp_path / "mapped", toy_model))
    assert np.isin(rotated, seed).mean() < 0.5
    again = run("map-phones", *given, "--mapping", tmp_path / "table.tsv").stdout
    assert sources(again) == sources((tmp_path / "table.tsv").read_text(encoding="utf-8"))


def test_jobs_change_nothing(run, toy_model, toy_train, letters):
    tables = [run("map-phones", toy_train.folder, *letters, "--seed", toy_model, "-j", jobs).stdout for jobs in (1, 2)]
    assert tables[0] == tables[1]


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["--method", "state"], 2, "needs a CORPUS"),
        (["corpus", "--transform", "shift"], 2, "give --model too"),
        (["corpus", "--raw"], 2, "need --plot"),
        (["corpus", "--plot", "counts.doc"], 1, ".png, .svg or .pdf"),
    ],
)
def test_options_that_cannot_work_are_refused(run, letters, arguments, code, message):
    assert message in run("map-phones", *letters, *arguments, code=code).stderr


def test_the_lexicon_is_not_written_over(run, letters):
    assert "left alone" in run("map-phones", *letters, "-o", letters[1], code=1).stderr
