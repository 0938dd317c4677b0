"""The loop of a spelling's letters."""

import math
from dataclasses import replace

import numpy as np
import pytest
from search_twin import small_model

from asrport.lm.character_lm import BOUNDARY, estimate_character_lm, letter_loop
from asrport.lm.network import word_sequence
from asrport.lm.paths import path_weights
from asrport.phonetics.spelling_rules import Spelling
from asrport.search.graph import Pruning
from asrport.search.task import default_task


@pytest.mark.parametrize(
    ("text", "is_accepted"),
    [("", True), ("a", True), ("-a1- a-a", True), ("-", False), ("a ", False),
     (" a", False), ("a - a", False), ("1a", False)],
)  # fmt: skip
def test_every_word_has_a_sound(text, is_accepted):
    letters = [BOUNDARY if sign == " " else sign for sign in text]
    [weight] = path_weights(letter_loop(["a"], ["-"], ["-", "1"], 0.5), [letters])
    assert weight == (0.5 * len(text) if is_accepted else -math.inf)


@pytest.mark.parametrize("width", [0, 1, 2])
def test_letters_score_as_their_words_do(width):
    """A sentence's own graph has pauses only between words, and contexts across them."""
    spelling = Spelling({"a": ("a",), "b": ("b",), "c": ("k",), "-": ()})
    ngram = estimate_character_lm([[["a", "b"], ["c"]], [["c", "-", "a"], ["b"], ["a", "b"]]], spelling.sounds)
    model = replace(small_model(width, width, pause=0.9), spelling=spelling, letter_ngram=ngram)
    task = default_task(model)
    graph, weight = task.graph(model), task.settings(model).lm_weight
    for seed in range(10):
        frames = np.random.default_rng(seed).normal(size=(24, 2)).astype(np.float32)
        [best] = graph.decode(frames, Pruning(100.0, 100.0, 10**6))
        path = graph.builder.build(word_sequence(best.words)).align(frames)
        assert best.score == pytest.approx(path.score + weight * task.log_probabilities([best.words])[0], abs=1e-2)
