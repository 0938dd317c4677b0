import gzip
import math
import unicodedata
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asrport._native.backoff import advance
from asrport.formats.arpa import format_arpa, parse_arpa
from asrport.formats.text import read_text
from asrport.lm.ngram import from_arpa, read_ngram, to_arpa

LN_10 = math.log(10)


def compiled(data):
    return from_arpa(parse_arpa(data, Path("lm")))


def arpa_text(table, order):
    sections = [[ngram for ngram in table if len(ngram) == n] for n in range(1, order + 1)]
    lines = ["\\data\\", *(f"ngram {n}={len(section)}" for n, section in enumerate(sections, 1))]
    for n, section in enumerate(sections, 1):
        lines += [f"\\{n}-grams:", *(f"{table[g][0]} {' '.join(g)} {table[g][1]}" for g in section)]
    return "\n".join([*lines, "\\end\\"])


def plain_score(table, order, sentence):
    """The definition of a back-off model, on a dictionary of n-gram: (log probability, back-off)."""

    def score(ngram):
        return table[ngram][0] if ngram in table else table.get(ngram[:-1], (0, 0))[1] + score(ngram[1:])

    words = ("<s>", *sentence, "</s>")
    return LN_10 * sum(score(words[max(0, end - order) : end]) for end in range(2, len(words) + 1))


WORDS = ["<s>", "</s>", "a", "b"]
VALUES = st.tuples(st.floats(-5, 0), st.floats(-2, 1))


@given(
    st.fixed_dictionaries({(word,): VALUES for word in WORDS}),
    st.dictionaries(st.lists(st.sampled_from(WORDS), min_size=2, max_size=4).map(tuple), VALUES, min_size=20),
    st.lists(st.lists(st.sampled_from("ab"), max_size=7), min_size=5),
)
def test_pruned_models_score_by_the_definition_and_survive_writing(unigrams, longer, sentences):
    table = unigrams | longer
    model = compiled(arpa_text(table, 4).encode())
    expected = [plain_score(table, 4, sentence) for sentence in sentences]
    for each in (model, compiled(format_arpa(to_arpa(model)))):
        assert [each.log_probability(sentence) for sentence in sentences] == pytest.approx(expected, abs=1e-3)
    assert model.word_log_probabilities(sentences).sum() == pytest.approx(sum(expected), abs=1e-2)


def test_loading_and_saving_changes_no_digit():
    values = -(10 ** np.random.default_rng(0).uniform(-9, 2, (20_000, 2)))
    table = {(f"w{number}",): row for number, row in enumerate(values)} | {("w0", "w1"): (0, 0)}
    saved = format_arpa(to_arpa(compiled(arpa_text(table, 2).encode())))
    assert format_arpa(to_arpa(compiled(saved))) == saved
    unigrams = parse_arpa(saved, Path("lm")).sections[0]
    np.testing.assert_allclose(unigrams.log_probability[:-1], np.maximum(values[:, 0], -99), rtol=1e-6)


def test_the_arrays_of_a_bigram_model():
    table = {("<s>",): (-99, -1), ("a",): (-1, -2), ("</s>",): (-2, 0), ("a", "</s>"): (-3, 0), ("a", "a"): (-4, 0)}
    model = compiled(arpa_text(table, 2).encode())
    assert (model.words, model.vocabulary, model.start, model.end_word) == (("<s>", "a", "</s>"), ("a",), 1, 2)
    assert model.offsets.tolist() == [0, 3, 3, 5, 5]
    assert model.arc_word.tolist() == [0, 1, 2, 1, 2]
    assert model.arc_state.tolist() == [1, 2, 3, 2, 3]
    assert model.backoff_state.tolist() == [-1, 0, 0, 0]
    assert model.arc_log_probability / LN_10 == pytest.approx([-99, -1, -2, -4, -3])
    assert model.backoff_weight / LN_10 == pytest.approx([0, -1, -2, 0])
    with pytest.raises(ValueError, match="no such word"):
        advance(model, np.int32([0]), np.int32([3]))


def test_a_model_without_markers_ends_sentences_for_free():
    model = compiled(arpa_text({("a",): (-1, 0), ("b",): ("-inf", 0)}, 3).encode())
    assert (model.order, model.start, model.words[model.end_word]) == (1, 0, "</s>")
    assert model.log_probability(["a", "b"]) == pytest.approx(-100 * LN_10)
    assert model.log_probability(["c"]) == -math.inf


@pytest.mark.parametrize(
    "save",
    [
        lambda text: gzip.compress(text.encode()),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: unicodedata.normalize("NFD", text).encode(),
        lambda text: text.replace("é", "e\u0301", 1).encode(),
        lambda text: text.replace("s>", "S>").encode(),
        lambda text: ("about \\data\\\n\n" + text.replace("=", "=   ").replace("\n", " \n\n")).encode(),
    ],
)
def test_the_way_of_saving_changes_nothing(tmp_path, save):
    table = {("<s>",): (-99, -1), ("é",): (-1, -2), ("</s>",): (-2, 0), ("é", "</s>"): (-3, 0)}
    (tmp_path / "lm").write_bytes(save(arpa_text(table, 2)))
    model = read_ngram(tmp_path / "lm")
    assert model.vocabulary == ("é",)
    assert model.log_probability(["é"]) == pytest.approx(-5 * LN_10)


def test_other_tools_files_score_by_the_definition(shared):
    paths = [path for path in (shared / "formats/arpa").rglob("*") if path.is_file()]
    assert paths
    for path in paths:
        table, order = {}, 0
        text = read_text(path).replace("<UNK>", "<unk>").rpartition("\\1-grams:")[2]
        for fields in map(str.split, f"\\1-grams:{text}".partition("\\end\\")[0].splitlines()):
            if len(fields) == 1:
                order += 1
            elif fields:
                table[tuple(fields[1 : order + 1])] = float(fields[0]), float([*fields, 0][order + 1])
        model = read_ngram(path)
        for ngram in list(table)[:: len(table) // 60 + 1]:
            sentence = [word for word in ngram * 2 if word not in ("<s>", "</s>")]
            assert model.log_probability(sentence) == pytest.approx(plain_score(table, order, sentence), abs=1e-3), path
