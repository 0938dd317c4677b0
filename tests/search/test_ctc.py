"""The search of a table of letters, against connectionist temporal classification by brute force."""

import pickle
from itertools import groupby, product

import numpy as np
import pytest
from random_models import random_model

from asrport.lm.character_lm import BOUNDARY, estimate_character_lm
from asrport.search.ctc import BLANK, LetterSearch, Outputs
from asrport.search.graph import Pruning

NGRAM = estimate_character_lm([[["a", "b"], ["a", "a"]], [["b", "a", "b"]], [["a"], ["b", "b"]]], ["a", "b"])
NAMES = (BLANK, BOUNDARY, "a", "b")
EVERYTHING = Pruning(1000.0, 1000.0, 10**6)


@pytest.fixture(scope="module")
def search():
    return LetterSearch.of(random_model(0), NGRAM, weight=0.7, bonus=0.4)


def random_table(seed, frames):
    return np.log(np.random.default_rng(seed).dirichlet(np.ones(len(NAMES)), frames)).astype(np.float32)


def best_paths(table):
    """For each sentence, the score and the columns of the best of all the paths that collapse to it."""
    best = {}
    for path in product(range(len(NAMES)), repeat=len(table)):
        text = "".join("_ ab"[column] for column, _ in groupby(path) if column)
        if text == " ".join(text.split()):
            best[text] = max(best.get(text, (-np.inf,)), (float(table[np.arange(len(table)), path].sum()), path))
    return best


def language(text):
    return 0.7 * NGRAM.log_probability([BOUNDARY if sign == " " else sign for sign in text]) + 0.4 * len(text)


@pytest.mark.parametrize("seed", range(4))
def test_sentences_have_the_scores_of_their_best_paths(search, seed):
    table = random_table(seed, 4 + seed % 3)
    expected = {text: score + language(text) for text, (score, _) in best_paths(table).items()}
    found = search.decode(table, 10_000, EVERYTHING)
    shortfalls = [expected[" ".join(one.words)] - one.score for one in found]
    assert len(found) > 10 and min(shortfalls) > -1e-3  # a lattice keeps only the best start of each letter
    assert shortfalls[0] < 1e-3 and np.median(shortfalls) < 1e-3
    assert " ".join(search.decode(table)[0].words) == max(expected, key=expected.get)
    assert 0.7 * search.log_probabilities([("ab", "a")])[0] == pytest.approx(language("ab a"), abs=1e-4)


def test_alignment_finds_the_best_path(search):
    table = random_table(7, 6)
    for text, (score, path) in best_paths(table).items():
        found = search.align(table, text.split())
        assert tuple(found.states) == path and found.score == pytest.approx(score, abs=1e-3)
    assert search.align(table, ["aaaa"]) is None  # four letters and three blanks


def peaked(text):
    return np.log(np.eye(len(NAMES))[["_ ab".index(sign) for sign in text]] * 0.96 + 0.01).astype(np.float32)


def test_words_have_times_across_blocks_of_frames(search):
    table = peaked("_" * 30 + "a_abb_ __b" + "_" * 30)
    assert pickle.loads(pickle.dumps(search)).decode(table)[0].words == ("aab", "b")
    words = search.timed(table, ("aab", "b"), 0.02, start=1.0)
    assert [(word.text, word.phones[0].start, word.phones[-1].end) for word in words] == [
        ("aab", pytest.approx(1.6), pytest.approx(1.7)),
        ("b", pytest.approx(1.78), pytest.approx(1.8)),
    ]


def test_tables_that_do_not_fit(search):
    with pytest.raises(ValueError, match="3 columns instead of 4"):
        search.decode(np.zeros((5, 3), np.float32))
    assert search.decode(np.full((5, 4), np.nan, np.float32)) == []
    assert search.decode(np.where(peaked("_a_") > -1, 0, -np.inf).astype(np.float32))[0].words == ("a",)


def test_written_words_become_columns():
    outputs = Outputs((BLANK, BOUNDARY, "a", "k", "n", "ng", "á"))
    assert outputs.of_words(["Ngá", "42", "k’an"]) == [5, 6, 1, 3, 2, 4]
