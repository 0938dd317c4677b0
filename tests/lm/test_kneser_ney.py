from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asrport._native.backoff import advance
from asrport.errors import InputError
from asrport.lm.kneser_ney import FALLBACK_DISCOUNTS, discounts, estimate


def plain_estimate(sentences, order):
    """The probability of an n-gram's last word, by Chen and Goodman's recursion on dictionaries."""
    padded = [("<s>", *sentence, "</s>") for sentence in sentences]
    seen = Counter(s[i : i + n] for s in padded for n in range(1, order + 1) for i in range(len(s) - n + 1))
    del seen["<s>",]
    neighbours = Counter(ngram[1:] for ngram in seen)
    counts = {g: seen[g] if len(g) == order or g[0] == "<s>" else neighbours[g] for g in seen}
    tables = {n: discounts(np.array([c for g, c in counts.items() if len(g) == n])) for n in range(1, order + 1)}

    def probability(ngram):
        if not ngram:
            return 1 / sum(len(g) == 1 for g in counts)
        discount, count = tables[len(ngram)], counts.get(ngram, 0)
        siblings = [c for g, c in counts.items() if g[:-1] == ngram[:-1]]
        if not siblings:
            return probability(ngram[1:])
        freed = sum(discount[min(c, 3)] for c in siblings)
        return (count - discount[min(count, 3)] + freed * probability(ngram[1:])) / sum(siblings)

    return probability


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_agrees_with_the_plain_recursion(order):
    chance = np.random.default_rng(0)
    sentences = [[f"w{rank % 60}" for rank in chance.zipf(1.5, chance.integers(1, 8))] for _ in range(150)]
    model, probability = estimate(sentences, order), plain_estimate(sentences, order)
    for sentence in [*sentences[:8], *(sentence[::-1] for sentence in sentences[:8])]:
        words = ("<s>", *sentence, "</s>")
        expected = [probability(words[max(0, end - order) : end]) for end in range(2, len(words) + 1)]
        assert np.exp(model.word_log_probabilities([sentence])) == pytest.approx(expected, rel=1e-4)


@given(
    st.lists(st.lists(st.sampled_from("abcd"), min_size=1, max_size=6), min_size=1, max_size=30),
    st.integers(1, 6),
    st.sampled_from([None, "abz"]),
)
def test_every_history_sums_to_one(sentences, order, vocabulary):
    model = estimate(sentences, order, vocabulary)
    states, words = np.indices((len(model.backoff_state), len(model.words)), np.int32)
    scores, _ = advance(model, states.ravel(), words.ravel())
    assert np.exp(scores).reshape(states.shape).sum(axis=1) == pytest.approx(1, abs=1e-5)


def test_discounts_follow_the_counts_of_counts():
    assert discounts(np.repeat([1, 2, 3, 4, 9], [12, 4, 2, 1, 3])) == pytest.approx([0, 0.6, 1.1, 1.8])
    assert tuple(discounts(np.array([1, 1, 7]))) == FALLBACK_DISCOUNTS
    assert tuple(discounts(np.repeat([1, 2, 3, 4], [9, 1, 9, 1]))) == FALLBACK_DISCOUNTS


def test_a_vocabulary_decides_the_words():
    model = estimate([["a", "x"]], 2, ["a", "b"])
    assert model.vocabulary == ("a", "b")
    assert model.log_probability(["a", "y"]) == model.log_probability(["a", "x"]) < -200
    assert model.log_probability(["b"]) > -20


@pytest.mark.parametrize("sentences", [[], [[]]])
def test_an_empty_text_is_refused(sentences):
    with pytest.raises(InputError, match="no words"):
        estimate(sentences, 2)
