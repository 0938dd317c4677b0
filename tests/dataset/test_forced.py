"""A batch in one call against its examples one by one."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from search_twin import ENTRIES, small_model

from asrport.corpus.cache import ComputedFrames
from asrport.corpus.features import Features
from asrport.corpus.utterance import Utterance
from asrport.dataset.examples import Example
from asrport.dataset.forced import force_align, forced_posteriors
from asrport.lm.network import word_sequence
from asrport.model.hmm.projection import Projection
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
