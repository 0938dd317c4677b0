"""A batch in one call against its examples one by one."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from search_twin import ENTRIES, hmms_of, small_model

from asrport.corpus.cache import ComputedFrames
from asrport.corpus.features import Features
from asrport.corpus.utterance import Utterance
from asrport.dataset.examples import Example
from asrport.dataset.forced import force_align, forced_posteriors
from asrport.dataset.transcript import Labelling
from asrport.lm.network import word_sequence
from asrport.model.hmm.projection import Projection
from asrport.phonetics.lexicon import Pronunciation
from asrport.phonetics.transcripts import Token
from asrport.search.graph import GraphBuilder
from asrport.training.accumulation import VITERBI, align_batch
from asrport.training.contexts import gaussian_statistics

TRANSCRIPTS = {"either cut a": 30, "a bee a": 3, "be": 2100, "": 9, "cut cut": 25}  # the second is too short


@pytest.fixture(params=[False, True], ids=["plain", "projected"])
def problem(request):
    rng, model = np.random.default_rng(0), small_model(1, 1)
    width = model.front_end.dimension
    if request.param:
        model = replace(model, projection=Projection(rng.normal(0, 0.4, (2, 4 * width)).astype(np.float32), 2, 1))
    transform, examples = np.array([[1, 0.2, 0.1], [0, 0.9, -0.3]], np.float32), []
    for number, (text, count) in enumerate(TRANSCRIPTS.items()):
        computed = ComputedFrames(rng.normal(0, 2, (count, width)).astype(np.float32), count / 100, centred=True)
        features = Features.held(model.front_end, Utterance(text, Path(), "", None, ""), computed)
        tokens = tuple(Token(word, word) for word in text.split())
        examples.append(Example(features, tokens, transform if number > 2 else None))
    return model, GraphBuilder(model, ENTRIES), examples, [examples[0], *examples[2:]]


def test_each_example_gets_its_own_best_path(problem):
    model, builder, examples, possible = problem
    found = force_align(builder, examples)
    assert [one.example.id for one in found] == [one.id for one in possible]
    for example, frames, path in found:
        assert frames == pytest.approx(example.frames(model), abs=1e-5)
        alone = builder.build(word_sequence(example.words)).align(frames)
        assert (path.score, path.spoken, path.states.tolist()) == (alone.score, alone.spoken, alone.states.tolist())


def test_posteriors_are_numbered_without_the_example_that_has_no_path(problem):
    _, builder, examples, possible = problem
    kept, frames, found = forced_posteriors(builder, examples, 100)
    assert [one.id for one in kept] == [one.id for one in possible]
    alone = [
        builder.build(word_sequence(one.words)).posteriors(own, 100) for one, own in zip(kept, frames, strict=True)
    ]
    starts = np.cumsum([0, *map(len, frames[:-1])])
    numbers = [one.states.frame + start for one, start in zip(alone, starts, strict=True)]
    assert np.array_equal(found.states.frame, np.concatenate(numbers))
    assert np.array_equal(found.states.weight, np.concatenate([one.states.weight for one in alone]))
    assert found.transitions == pytest.approx(sum(one.transitions for one in alone))
    assert found.log_likelihood == pytest.approx(sum(one.log_likelihood for one in alone))


def test_contexts_do_not_reach_from_one_example_into_the_next(problem):
    model, builder, _, possible = problem
    together = gaussian_statistics(align_batch(model, builder, possible, VITERBI), 2)
    first, *others = (gaussian_statistics(align_batch(model, builder, [one], VITERBI), 2) for one in possible)
    apart = sum(others, first)
    assert np.array_equal(together.events, apart.events)
    np.testing.assert_allclose(together.values, apart.values)


def labelled(model, entries, starts, count, seed=0):
    frames = np.random.default_rng(seed).normal(0, 2, (count, model.front_end.dimension)).astype(np.float32)
    computed = ComputedFrames(frames, count / 100, centred=True)
    features = Features.held(model.front_end, Utterance("", Path(), "", None, ""), computed)
    example = Example(features, labelling=Labelling(entries, tuple(range(len(entries))), starts))
    return GraphBuilder(
        model, {**ENTRIES, **{one.name: (Pronunciation((one.name,)),) for one in model.phones}}
    ), example


def paths_through(model, phone, emissions):
    """The best and the total log-likelihood of one HMM on exactly these frames."""
    with np.errstate(divide="ignore"):
        moves = np.log(model.phones[phone].transitions.astype(float))
    results = []
    for add in (np.maximum, np.logaddexp):
        cells = moves[0, 1:-1] + emissions[0]
        for row in emissions[1:]:
            cells = add.reduce(cells[:, None] + moves[1:-1, 1:-1]) + row
        results.append(add.reduce(cells + moves[1:-1, -1]))
    return results


@pytest.mark.parametrize("width", [0, 1, 2])
def test_timed_phones_score_as_each_alone_on_its_own_frames(width):
    model, names, starts = (
        small_model(width, width),
        ("sil", "a", "a", "tee", "b", "c", "sil"),
        (0, 3, 9, 11, 12, 20, 23),
    )
    builder, example = labelled(model, names, starts, 30)
    [(_, frames, path)] = force_align(builder, [example])
    assert path.boundaries.tolist() == [*starts, 30]
    assert [model.phones[phone].name for phone in path.phones] == list(names)
    best = total = 0
    for (name, states), (start, end) in zip(hmms_of(model, names), pairwise([*starts, 30]), strict=True):
        emissions = model.mixtures.scores(frames[start:end])[:, states]
        best, total = np.add((best, total), paths_through(model, model.phone_index[name], emissions))
    assert path.score == pytest.approx(best, abs=1e-3)
    assert forced_posteriors(builder, [example], 100)[2].log_likelihood == pytest.approx(total, abs=1e-3)


@given(st.lists(st.integers(0, 14), min_size=4, max_size=4), st.integers(8, 14))
def test_labels_that_are_too_short_are_widened_and_the_others_stay(cuts, count):
    starts = (0, *sorted(cuts))
    builder, example = labelled(small_model(0, 1), ("a", "b", "c", "b", "a"), starts, count)
    found = force_align(builder, [example])
    assert len(found) == (count >= 10)
    for _, _, path in found:
        assert np.diff(path.boundaries).min() >= 2
        assert path.boundaries[:-1].tolist() == list(starts) or np.diff([*starts, count]).min() < 2


def test_timed_words_keep_their_edges_and_take_the_pronunciation_that_fits():
    model, chosen = small_model(0, 0), set()
    for seed in range(12):
        builder, example = labelled(model, ("bee", "either", "a", "bee"), (0, 6, 12, -1), 24, seed)
        [(_, frames, path)] = force_align(builder, [example])
        assert [path.boundaries[word.first_phone] for word in path.words[:3]] == [0, 6, 12]
        quiet = replace(model, settings=replace(model.settings, edge_probability=0))
        alone = GraphBuilder(quiet, ENTRIES).build(word_sequence(["either"])).align(frames[6:12])
        assert path.spoken[1][1].phones == alone.spoken[0][1].phones
        chosen.add(path.spoken[1][1].phones)
    assert len(chosen) == 2


def test_a_labelling_without_times_gets_no_other_pause():
    model = small_model(0, 1, edge=1.0, pause=1.0)
    builder, example = labelled(model, ("a", "sil", "b", "c"), (-1,) * 4, 30)
    assert [model.phones[one].name for one in force_align(builder, [example])[0].alignment.phones] == example.words
