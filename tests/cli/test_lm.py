import json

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
