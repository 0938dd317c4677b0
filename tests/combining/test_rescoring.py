"""Rescoring in prefix trees against aligning each sentence alone."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from search_twin import ENTRIES, small_model

from asrport.combining.rescoring import CONSONANT, SILENCE, VOWEL, phone_classes, rescore
from asrport.lm.network import word_sequence
from asrport.search.graph import GraphBuilder

SENTENCES = [words for length in (3, 0, 1, 2) for words in product(ENTRIES, repeat=length)]
FRAMES = np.random.default_rng(0).normal(0, 2, (9, 2)).astype(np.float32)


def builder_of(width):
    model = small_model(width, width)
    phones = tuple(replace(phone, ipa=phone.name if len(phone.name) == 1 else "") for phone in model.phones)
    return GraphBuilder(replace(model, phones=phones), ENTRIES)


def alone(builder):
    return [builder.build(word_sequence(words)).align(FRAMES, 1e4) for words in SENTENCES]


def totals(paths):
    scores = np.array([-np.inf if path is None else path.score for path in paths])
    return scores - scores.max()


@pytest.mark.parametrize("width", [0, 1, 2])
def test_totals_differ_as_those_of_single_alignments(width):
    builder = builder_of(width)
    found, expected = rescore(builder, FRAMES, SENTENCES, 1e4).sum(axis=1), totals(alone(builder))
    assert 0 < np.isinf(expected).sum() < len(SENTENCES) - 10
    assert found - found.max() == pytest.approx(expected, abs=1e-3)


def test_a_narrow_beam_loses_no_sentence():
    builder = builder_of(1)
    assert np.array_equal(
        np.isfinite(rescore(builder, FRAMES, SENTENCES, 1.0)[:, 0]), np.isfinite(totals(alone(builder)))
    )


def test_each_phone_counts_for_its_class():
    builder = builder_of(1)
    kinds = phone_classes(builder.model)
    assert [kinds[builder.model.phone_index[name]] for name in ("a", "b", "sil")] == [VOWEL, CONSONANT, SILENCE]
    first, second = (builder.build(word_sequence([word])).align(FRAMES, 1e4) for word in ("a", "bee"))
    first, second = sorted((first, second), key=lambda path: -path.score)
    gains = second.phone_scores - np.diff(np.append(0, first.emissions.cumsum())[second.boundaries])
    found = min(rescore(builder, FRAMES, [("a",), ("bee",)], 1e4), key=sum)
    assert found[:SILENCE] == pytest.approx(np.bincount(kinds[second.phones], gains, 3)[:SILENCE], abs=1e-3)


def test_absolute_scores_are_each_classs_own_log_likelihood():
    builder = builder_of(1)
    path = builder.build(word_sequence(["bee"])).align(FRAMES, 1e4)
    [found] = rescore(builder, FRAMES, [("bee",)], 1e4, absolute=True)
    expected = np.bincount(phone_classes(builder.model)[path.phones], path.phone_scores, 3)
    assert [*found[:SILENCE], found.sum()] == pytest.approx([*expected[:SILENCE], path.score], abs=1e-3)
