import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asrport.errors import InputError
from asrport.formats.arpa import Arpa, Section
from asrport.lm.interpolation import fit_weights, interpolate
from asrport.lm.kneser_ney import estimate
from asrport.lm.ngram import from_arpa, to_arpa


def table_of(model):
    words, sections = to_arpa(model)
    return {
        tuple(words[number] for number in row): (10 ** float(own), 10 ** float(backoff))
        for section in sections
        for row, own, backoff in zip(*section, strict=True)
    }


def probability(table, ngram):
    """The definition of a back-off model."""
    if ngram in table:
        return table[ngram][0]
    return table.get(ngram[:-1], (0, 1))[1] * probability(table, ngram[1:]) if len(ngram) > 1 else 0


def unigrams(chances):
    logarithms = np.log10(list(chances.values())).astype(np.float32)
    rows = np.arange(len(chances), dtype=np.int32)[:, None]
    return from_arpa(Arpa(list(chances), [Section(rows, logarithms, 0 * logarithms)]))


def models_over(letters):
    text = st.lists(st.lists(st.sampled_from(letters), min_size=1, max_size=6), min_size=1, max_size=12)
    return st.builds(estimate, text, st.integers(1, 4))


MODELS = st.tuples(models_over("abc"), models_over("bcd"), models_over("ae"))
WEIGHTS = (0.6, 0.3, 0.1)


@given(MODELS)
def test_every_listed_ngram_has_the_mixtures_probability(models):
    tables, mixed = [table_of(model) for model in models], table_of(interpolate(models, WEIGHTS))
    assert set(mixed) == set().union(*tables)
    for ngram, (own, _) in mixed.items():
        assert own == pytest.approx(np.dot(WEIGHTS, [probability(table, ngram) for table in tables]), rel=1e-4)


@given(MODELS)
def test_every_history_sums_to_one(models):
    mixed = interpolate(models, WEIGHTS)
    table = table_of(mixed)
    for history in itertools.product(("<s>", *mixed.vocabulary), repeat=mixed.order - 1):
        assert sum(probability(table, (*history, word)) for word in mixed.words) == pytest.approx(1, abs=1e-4)


def test_a_model_mixed_with_itself_is_unchanged_on_unlisted_ngrams_too():
    model, sentences = estimate(["abcab", "bad", "cc"], 3), ["dcba", "aad", "abc"]
    mixed = interpolate([model, model], (0.2, 0.8))
    assert mixed.word_log_probabilities(sentences) == pytest.approx(model.word_log_probabilities(sentences), abs=1e-4)


def test_a_word_that_a_model_lacks_is_its_unknown_word_in_a_history_and_gets_nothing():
    closed, other = estimate(["xa", "ya", "b"], 2, "ab"), estimate(["za"], 2)
    mixed, first, second = (table_of(model) for model in (interpolate([closed, other], (0.5, 0.5)), closed, other))
    assert mixed["z", "a"][0] == pytest.approx((first["<unk>", "a"][0] + second["z", "a"][0]) / 2, rel=1e-4)
    assert mixed["z",][0] == pytest.approx(second["z",][0] / 2, rel=1e-4)


def test_the_weights_are_the_closed_forms():
    """With a : b = 5 : 3 in the text, 0.6 w + 0.2 (1 - w) = 0.8 * 5 / 8 gives w = 3 / 4."""
    models = [unigrams({"a": a, "b": 0.8 - a, "</s>": 0.2}) for a in (0.6, 0.2)]
    assert fit_weights(models, ["aaab", "aabb", "zzz"]) == pytest.approx([0.75, 0.25], abs=1e-4)


def test_the_chance_of_the_unknown_word_earns_no_weight():
    models = [unigrams({"a": 0.4, "<unk>": 0.4, "</s>": 0.2}), unigrams({"b": 0.8, "</s>": 0.2})]
    assert fit_weights(models, ["abbb"]) == pytest.approx([0.25, 0.75], abs=1e-4)


def test_no_other_weights_make_the_text_likelier():
    models, text = [estimate(own, 2, "abc") for own in (["abab", "abc"], ["cca", "cb"])], ["abcc", "cab", "ab"]
    chances = np.exp([model.word_log_probabilities(text) for model in models])
    best = max(np.linspace(0, 1, 1001), key=lambda weight: math.prod(np.dot([weight, 1 - weight], chances)))
    assert 0 < best < 1
    assert fit_weights(models, text)[0] == pytest.approx(best, abs=1e-3)


def test_a_text_of_other_words_is_refused():
    with pytest.raises(InputError, match="no word of the held-out text"):
        fit_weights([estimate(["ab"], 2), estimate(["ba"], 2)], ["xy"])
