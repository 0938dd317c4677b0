import json

import numpy as np
import pytest

from asrport.lm.ngram import read_ngram


def perplexity(run, *arguments, stdin=None):
    return json.loads(run("lm", "--json", "--perplexity", *arguments, stdin=stdin).stdout)


def test_written_text_gives_the_model_of_clean_text(run):
    written = run("lm", "-", stdin="“Don't go,” she said — twice.\n\n<s> Go [door slams] now! </s>\n").stdout
    assert written == run("lm", "-", stdin="don't go she said twice\ngo now").stdout
    assert written == run("lm", "-", "--ids", stdin="u1 don't go she said twice\nu2 go now\nu3").stdout


def test_a_forgotten_ids_option_is_noticed(run):
    assert "add --ids" in run("lm", "-", stdin="u1 go\nu2 stop").stderr
    assert "add --ids" not in run("lm", "-", stdin="go\nstop").stderr


def test_a_text_in_capitals_keeps_them(run):
    assert "GO NOW" in run("lm", "-", stdin="GO NOW").stdout


@pytest.mark.parametrize("vocabulary", ["Ana\nl'\neau\nvin\n", "Ana a n a\nl' l\neau o\nvin v ɛ̃\n"])
def test_words_are_spelled_as_in_the_vocabulary(run, tmp_path, vocabulary):
    words, model = tmp_path / "words", tmp_path / "lm.arpa.gz"
    words.write_text(vocabulary, "utf-8")
    run("lm", "-", "--vocabulary", words, "--order", 2, "-o", model, stdin="ANA, l’eau froide.")
    ngram = read_ngram(model)
    assert (ngram.order, ngram.vocabulary) == (2, ("Ana", "eau", "l'", "vin"))
    result = perplexity(run, model, "-", stdin="Ana l'eau chaude")
    assert (result["words"], result["unknown_words"], result["scored"]) == (4, 1, 4)


def test_blocks_become_a_network_that_accepts_new_combinations(run, tmp_path):
    network = tmp_path / "net.slf"
    built = run("lm", "-", "--blocks", "-o", network, stdin="Hello, | Ana\n| Bo\n")
    assert f"perplexity {(3 * 3 * 3 / 2 * 3) ** (1 / 5):.2f}" in built.stderr
    result = perplexity(run, network, "-", stdin="hello bo\nbo hello")
    assert result["unaccepted_sentences"] == 1
    assert result["perplexity"] == pytest.approx(9 ** (1 / 3))
    assert perplexity(run, network, "-", stdin="what")["perplexity"] is None


def test_bad_input_and_usage(run, tmp_path):
    text = tmp_path / "text"
    text.write_text("a | b\nc\n")
    assert "text:2: has 1 block" in run("lm", text, "--blocks", code=1).stderr
    assert "no sentences" in run("lm", "-", stdin="...\n", code=1).stderr
    assert "does not go with --order" in run("lm", text, "--blocks", "--order", 2, code=2).stderr
    assert "would replace the input" in run("lm", text, "-o", text, code=2).stderr


@pytest.mark.parametrize(("part", "expected"), [("test", 890), ("test-cv", 2045)])
def test_the_czech_bigram_has_its_known_perplexity(run, shared, part, expected):
    czech = shared / "speech/targets/cs"
    assert round(perplexity(run, czech / "lm.arpa", czech / part)["perplexity"]) == expected


@pytest.fixture
def two_texts(tmp_path):
    for name, text in {"one": "Lu ume.\nume lu lu\n", "two": "masi ume\nmasi masi\n"}.items():
        (tmp_path / name).write_text(text, "utf-8")
    return tmp_path / "one", tmp_path / "two"


def test_texts_and_their_arpa_files_mix_alike(run, two_texts, tmp_path):
    (tmp_path / "words").write_text("lu\nmasi\nume\n", "utf-8")
    for text in two_texts:
        run("lm", text, "--vocabulary", tmp_path / "words", "-o", text.with_suffix(".gz"))
    one, two = two_texts
    run("lm", one, "--mix", two, "--weights", "3,1", "-o", tmp_path / "texts")
    run("lm", two.with_suffix(".gz"), "--mix", one.with_suffix(".gz"), "--weights", ".25,.75", "-o", tmp_path / "files")
    paths = one.with_suffix(".gz"), two.with_suffix(".gz"), tmp_path / "texts", tmp_path / "files"
    first, second, *mixed = (np.exp(read_ngram(path).word_log_probabilities([["masi", "ume"]])) for path in paths)
    for own in mixed:
        assert own == pytest.approx(0.75 * first + 0.25 * second, rel=1e-3)


def test_held_out_text_favours_the_text_that_is_like_it(run, two_texts):
    one, two = two_texts
    assert f"0.500 {one}, 0.500 {two}" in run("lm", one, "--mix", two).stderr
    assert f"0.000 {one}, 1.000 {two}" in run("lm", one, "--mix", two, "--held-out", "-", stdin="Masi!\n").stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--weights", "1,1"), "--weights needs --mix"),
        (("--held-out", "x"), "--held-out needs --mix"),
        (("--mix", "x", "--weights", "1"), "needs 2 numbers"),
        (("--mix", "x", "--weights", "1,0"), "above 0"),
        (("--mix", "x", "--weights", "1,nan"), "above 0"),
        (("--mix", "x", "--weights", "1;1"), "commas"),
        (("--mix", "x", "--weights", "1,1", "--held-out", "x"), "does not go with"),
        (("--mix", "x", "--blocks"), "does not go with"),
    ],
)
def test_bad_usage_of_mix(run, two_texts, options, message):
    assert message in run("lm", two_texts[0], *options, code=2).stderr


def test_a_model_is_not_taken_for_a_text_or_replaced_by_its_mixture(run, two_texts, tmp_path):
    one, two = two_texts
    run("lm", two, "-o", tmp_path / "lm")
    model = (tmp_path / "lm").read_text("utf-8")
    assert "is an ARPA model" in run("lm", one, "--mix", "-", stdin=model, code=1).stderr
    run("lm", one, "--mix", tmp_path / "lm", "-o", tmp_path / "lm", code=1)
    assert (tmp_path / "lm").read_text("utf-8") == model
