"""The searches on a head's log posteriors, against CTC by brute force."""

import pickle
from itertools import groupby, product

import numpy as np
import pytest
from random_models import random_model

from asrport.lm.character_lm import BOUNDARY, estimate_character_lm
from asrport.lm.network import word_loop, word_sequence
from asrport.lm.paths import path_weights
from asrport.model.ctc.head import CtcHead
from asrport.model.ctc.network import NetworkConfig
from asrport.model.ctc.units import BLANK, Units
from asrport.model.scorers import CtcScorer
from asrport.phonetics.lexicon import Pronunciation
from asrport.search.ctc import ctc_graph, letter_task, timed_words
from asrport.search.graph import Pruning
from asrport.search.task import Task

NGRAM = estimate_character_lm([[["a", "b"], ["a", "a"]], [["b", "a", "b"]], [["a"], ["b", "b"]]], ["a", "b"])
NAMES = (BLANK, BOUNDARY, "a", "b")
HEAD = CtcHead(NetworkConfig(), Units(NAMES), (), {"A": (2,), "B": (3,)})
TASK = letter_task(HEAD.units, NGRAM, 0.4 / 0.7)
EVERYTHING = Pruning(1000.0, 1000.0, 10**6)


@pytest.fixture(scope="module")
def search():
    return ctc_graph(random_model(0), HEAD, TASK, CtcScorer(lm_weight=0.7))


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
    found = search.decode(table, EVERYTHING, 10_000)
    shortfalls = [expected[" ".join(one.words)] - one.score for one in found]
    assert len(found) > 10 and min(shortfalls) > -1e-3  # a lattice keeps only the best start of each letter
    assert shortfalls[0] < 1e-3 and np.median(shortfalls) < 1e-3
    assert " ".join(search.decode(table, EVERYTHING)[0].words) == max(expected, key=expected.get)
    assert 0.7 * TASK.log_probabilities([("ab", "a")])[0] == pytest.approx(language("ab a"), abs=1e-4)


def test_alignment_finds_the_best_path(search):
    table = random_table(7, 6)
    for text, (score, path) in best_paths(table).items():
        found = search.builder.build(word_sequence([BOUNDARY if s == " " else s for s in text])).align(table)
        assert tuple(found.states) == path and found.score == pytest.approx(score, abs=1e-3)
    assert timed_words(search.builder, table, ["aaaa"], 0.02) == []  # four letters and three blanks


@pytest.mark.parametrize("kind", ["characters", "phones"])
@pytest.mark.parametrize("seed", range(3))
def test_a_task_on_words_finds_the_best_path_that_spells_them(kind, seed):
    words, table = ["ab", "aa", "b"], random_table(seed, 6)
    entries = {word: (Pronunciation(tuple(word.upper())),) for word in words}
    scorer = CtcScorer(kind, 1.0, unit_bonus=0.3, word_penalty=-0.2)
    graph = ctc_graph(random_model(0), HEAD, Task(word_loop(words), entries), scorer)
    [best] = graph.decode(table, EVERYTHING)
    paths = {}
    for path in product(range(len(NAMES)), repeat=len(table)):
        text = "".join("_ ab"[column] for column, _ in groupby(path) if column)
        paths[text] = max(paths.get(text, -np.inf), table[np.arange(len(table)), path].sum() + 0.3 * len(text))
    scores = [
        (paths.get("".join(spelt), -np.inf) - 0.2 * count + weight, tuple(word.strip() for word in spelt))
        for count in range(1, 5)
        for spelt in product([word + end for word in words for end in ("", " ")], repeat=count)
        for weight in path_weights(graph.network, [[word.strip() for word in spelt]])
    ]
    assert best.words == max(scores)[1] and best.score == pytest.approx(max(scores)[0], abs=1e-3)
    timed = timed_words(graph.builder, table, best.words, 1.0)
    assert ["".join(unit.name for unit in word.phones) for word in timed] == list(best.words)


def peaked(text):
    return np.log(np.eye(len(NAMES))[["_ ab".index(sign) for sign in text]] * 0.96 + 0.01).astype(np.float32)


def test_words_have_times_across_blocks_of_frames(search):
    table = peaked("_" * 30 + "a_abb_ __b" + "_" * 30)
    assert pickle.loads(pickle.dumps(search)).decode(table, EVERYTHING)[0].words == ("aab", "b")
    words = timed_words(search.builder, table, ("aab", "b"), 0.02, start=1.0)
    assert [(word.text, word.phones[0].start, word.phones[-1].end) for word in words] == [
        ("aab", pytest.approx(1.6), pytest.approx(1.7)),
        ("b", pytest.approx(1.78), pytest.approx(1.8)),
    ]


def test_tables_that_do_not_fit(search):
    with pytest.raises(ValueError, match="3 columns instead of 4"):
        search.decode(np.zeros((5, 3), np.float32), EVERYTHING)
    assert search.decode(np.full((5, 4), np.nan, np.float32), EVERYTHING) == []
    assert search.decode(np.where(peaked("_a_") > -1, 0, -np.inf).astype(np.float32), EVERYTHING)[0].words == ("a",)


def test_written_words_become_columns():
    units = Units((BLANK, BOUNDARY, "a", "k", "n", "ng", "á"))
    assert units.targets(["Ngá", "42", "k’an"]) == [5, 6, 1, 3, 2, 4]
