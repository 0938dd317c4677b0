"""The graph builder and its three searches against brute force, on small random models."""

import pickle
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from search_twin import ENTRIES, hmms_of, log_transitions, sentence_scores, small_model

from asrport.errors import InputError
from asrport.lm.kneser_ney import estimate
from asrport.lm.network import WordArc, WordNetwork, word_choice, word_loop, word_sequence
from asrport.phonetics.lexicon import Pronunciation
from asrport.search.graph import GraphBuilder, Pruning

WORDS = list(ENTRIES)
UNPRUNED = Pruning(1e3, 1e3, 10**6)
GRAMMAR = WordNetwork(
    4,
    [
        WordArc(0, 1, "a", -0.2),
        WordArc(0, 1, None, -1.0),
        WordArc(1, 2, "bee", -0.5),
        WordArc(1, 2, "either", -0.9),
        WordArc(1, 3, "be", -0.1),
        WordArc(2, 0, "cut", -0.3),
        WordArc(2, 3, None, -0.4),
    ],
    {3: -0.6},
)
NETWORKS = {
    "transcript": (word_sequence(["either", "cut", "a"]), 15),
    "choice": (word_choice(WORDS), 9),
    "loop": (word_loop(WORDS), 8),
    "grammar": (GRAMMAR, 11),
}
cases = pytest.mark.parametrize(
    ("seed", "width", "options"),
    [
        (0, 0, {}),
        (1, 1, {}),
        (2, 2, {}),
        (3, 1, {"states": 4, "edge": 1, "pause": 0}),
        (4, 2, {"states": 6, "edge": 0, "pause": 0.5}),
        (5, 2, {"states": 16, "edge": 0, "pause": 0}),
    ],
)


def frames_of(seed, count):
    return np.random.default_rng(seed).normal(0, 2, (count, 2)).astype(np.float32)


def trigram(seed):
    """From so little text that most trigrams and many bigrams back off."""
    rng = np.random.default_rng(seed)
    return estimate([rng.choice(WORDS, rng.integers(1, 5)).tolist() for _ in range(9)], 3, WORDS)


@cases
@pytest.mark.parametrize("name", NETWORKS)
def test_viterbi_and_beam_search_find_the_best_path(name, seed, width, options):
    model, (network, count) = small_model(seed, width, **options), NETWORKS[name]
    graph, frames = GraphBuilder(model, ENTRIES).build(network), frames_of(seed, count)
    scores = model.mixtures.scores(frames)
    expected = sentence_scores(model, network, scores)
    best = pytest.approx(max(expected.values()), abs=1e-3)

    [hypothesis] = graph.decode(frames, UNPRUNED)
    assert (hypothesis.score, expected[hypothesis.words], hypothesis.complete) == (best, best, True)

    path = graph.align(frames, 1e4)
    words = tuple(network.arcs[word.arc].word for word in path.words if word.arc >= 0)
    assert (path.score, expected[words]) == (best, best)
    phones = [phone for _, way in path.spoken for phone in way.phones]
    assert [model.phones[phone].name for phone in path.phones] == phones
    hmms, owner = hmms_of(model, phones), np.repeat(np.arange(len(phones)), np.diff(path.boundaries))
    assert path.states.tolist() == [hmms[phone][1][place] for phone, place in zip(owner, path.positions, strict=True)]
    assert path.emissions == pytest.approx(scores[np.arange(count), path.states], abs=1e-4)


@cases
def test_forward_backward_gives_the_likelihood_and_its_derivatives(seed, width, options):
    """A posterior is the derivative of the log-likelihood by the logarithm of what it counts."""
    model, (network, count) = small_model(seed, width, **options), NETWORKS["transcript"]
    frames, rng = frames_of(seed, count), np.random.default_rng(seed)
    scores, matrices = model.mixtures.scores(frames).astype(np.float64), log_transitions(model)
    emitting, moving = rng.normal(size=scores.shape), {name: rng.normal(size=m.shape) for name, m in matrices.items()}

    def total(emitted=0.0, moved=0.0):
        transitions = {name: matrix + moved * moving[name] for name, matrix in matrices.items()}
        [score] = sentence_scores(model, network, scores + emitted * emitting, np.logaddexp, transitions).values()
        return score

    found = GraphBuilder(model, ENTRIES).build(network).posteriors(frames, 600)
    frame, state, weight = found.states
    assert found.log_likelihood == pytest.approx(total(), abs=1e-3)
    assert np.bincount(frame, weight) == pytest.approx(np.ones(count), abs=1e-3)
    assert weight @ emitting[frame, state] == pytest.approx((total(emitted=1e-6) - total()) / 1e-6, abs=3e-3)
    direction = np.concatenate([matrix.ravel() for matrix in moving.values()])
    assert found.transitions @ direction == pytest.approx((total(moved=1e-6) - total()) / 1e-6, abs=1e-3)


@cases
def test_a_trigram_weights_sentences_and_the_n_best_are_exact(seed, width, options):
    model, ngram, frames = small_model(seed, width, **options), trigram(seed), frames_of(seed + 9, 8)
    acoustic = sentence_scores(model, word_loop(WORDS), model.mixtures.scores(frames))
    expected = {words: score + 1.5 * ngram.log_probability(words) for words, score in acoustic.items()}
    ranked = sorted(expected.values(), reverse=True)
    graph = GraphBuilder(model, ENTRIES).build(word_loop(WORDS), ngram)

    [best], listed = graph.decode(frames, UNPRUNED), graph.decode(frames, UNPRUNED, 10)
    assert [best.score, expected[best.words], listed[0].score] == pytest.approx([ranked[0]] * 3, abs=1e-3)
    assert len({one.words for one in listed}) == len(listed)
    assert [one.score for one in listed] == pytest.approx(ranked[:10], abs=1e-3)
    assert [expected[one.words] for one in listed] == pytest.approx(ranked[:10], abs=1e-3)


@cases
@pytest.mark.parametrize("name", ["loop", "grammar"])
def test_a_list_with_room_holds_every_sentence_with_its_best_score(name, seed, width, options):
    model, (network, count) = small_model(seed, width, **options), NETWORKS[name]
    expected = sentence_scores(model, network, model.mixtures.scores(frames := frames_of(seed, count)))
    found = GraphBuilder(model, ENTRIES).build(network).decode(frames, UNPRUNED, 10_000)
    assert {one.words: one.score for one in found} == pytest.approx(expected, abs=1e-3)
    assert [one.score for one in found] == sorted((one.score for one in found), reverse=True)


@cases
def test_a_list_starts_with_the_one_best_however_narrow_the_beam(seed, width, options):
    graph = GraphBuilder(small_model(seed, width, **options), ENTRIES).build(word_loop(WORDS))
    for pruning in (Pruning(0.6, 0.3, 8), Pruning(2, 1, 30)):
        assert graph.decode(frames_of(seed, 80), pruning, 20)[:1] == graph.decode(frames_of(seed, 80), pruning)


def test_a_long_utterance_keeps_its_rivals_while_the_lattice_is_pruned():
    """Too long for the twin, so the aligner scores each sentence."""
    builder, frames = GraphBuilder(small_model(2, 1), ENTRIES), frames_of(2, 4000)
    network = WordNetwork(3, [WordArc(node, node + 1, word, 0.0) for node in (0, 1) for word in WORDS], {2: 0.0})
    expected = {words: builder.build(word_sequence(words)).align(frames, 1e5).score for words in product(WORDS, WORDS)}
    listed = builder.build(network).decode(frames, Pruning(1e4, 1e4, 10**6), 100)
    assert {one.words: one.score for one in listed} == pytest.approx(expected, abs=0.5)


def test_the_n_best_of_a_word_list_are_exact_and_hold_both_homophones():
    model, frames = small_model(7, 1), frames_of(7, 10)
    expected = sentence_scores(model, word_choice(WORDS), model.mixtures.scores(frames))
    found = GraphBuilder(model, ENTRIES).build(word_choice(WORDS)).decode(frames, UNPRUNED, 50)
    assert {one.words: one.score for one in found} == pytest.approx(expected, abs=1e-3)
    assert len(found) == len(WORDS)


@pytest.mark.parametrize("count", [0, 1, 5])
def test_too_few_frames_give_no_path(count):
    graph = GraphBuilder(small_model(0, 1), ENTRIES).build(word_sequence(["a", "bee"]))
    frames = frames_of(0, count)
    assert (graph.align(frames), graph.posteriors(frames)) == (None, None)
    assert not any(one.complete for one in graph.decode(frames, UNPRUNED))


def test_the_narrowest_beam_still_reaches_the_end():
    graph = GraphBuilder(small_model(1, 2), ENTRIES).build(word_sequence(WORDS * 4))
    frames = frames_of(1, 70)
    assert len(graph.align(frames, 0.01).states) == 70
    assert graph.posteriors(frames, 0.01).states.weight.sum() == pytest.approx(70, abs=0.01)


def test_a_graph_gives_the_same_after_other_utterances_and_in_another_process():
    graph = GraphBuilder(small_model(2, 2), ENTRIES).build(word_loop(WORDS), trigram(2))
    results = [graph.decode(frames_of(seed, 60), Pruning(1, 0.7, 20), 3) for seed in (0, 1, 0)]
    assert results[0] == results[2] != results[1]
    assert pickle.loads(pickle.dumps(graph)).decode(frames_of(1, 60), Pruning(1, 0.7, 20), 3) == results[1]


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e25])
def test_frames_that_no_density_can_score_end_every_search(value):
    graph, frames = GraphBuilder(small_model(0, 1), ENTRIES).build(word_loop(WORDS)), frames_of(0, 20)
    frames[7] = value
    assert (graph.align(frames), graph.posteriors(frames), graph.decode(frames, Pruning(9, 9, 3))) == (None, None, [])


def test_what_cannot_be_searched_is_refused():
    model = small_model(0, 1)
    with pytest.raises(InputError, match="without any frame"):
        GraphBuilder(model, {"nothing": (Pronunciation(("tee",)),)}).build(word_loop(["nothing"]))
    with pytest.raises(InputError, match="root out of range"):
        GraphBuilder(replace(model, mixtures=model.mixtures.take([0])), ENTRIES).build(word_loop(WORDS))
    with pytest.raises(ValueError, match="frames of 3 values"):
        GraphBuilder(model, ENTRIES).build(word_loop(WORDS)).align(np.zeros((9, 3), np.float32))
