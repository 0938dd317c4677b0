"""Word lattices and the search in pieces, against the aligner and against lists of all paths."""

import math
from dataclasses import replace

import numpy as np
import pytest
from search_twin import ENTRIES, sentence_scores, small_model

from asrport.evaluation.word_errors import EditAligner
from asrport.lm.kneser_ney import estimate
from asrport.lm.network import word_loop
from asrport.search.graph import GraphBuilder, LatticeSettings, Pruning
from asrport.search.lattice import NO_WORD, concatenated
from asrport.search.lattice_files import from_slf, to_slf

WORDS = list(ENTRIES)
UNPRUNED = Pruning(1e3, 1e3, 10**6)
cases = pytest.mark.parametrize(("seed", "width"), [(0, 0), (1, 1), (2, 2), (3, 1), (4, 2)])


def ngram(seed, order):
    rng = np.random.default_rng(seed)
    return estimate([rng.choice(WORDS, rng.integers(1, 5)).tolist() for _ in range(9)], order, WORDS)


def setting(seed, width, count, order=2):
    graph = GraphBuilder(small_model(seed, width), ENTRIES).build(word_loop(WORDS), ngram(seed, order))
    return graph, np.random.default_rng(seed).normal(0, 2, (count, 2)).astype(np.float32)


def lattice_of(seed, width, count=10, beam=0.8):
    graph, frames = setting(seed, width, count)
    return graph.decode(frames, UNPRUNED, lattice=LatticeSettings(beam, 1.0))[0].lattice


def all_paths(lattice, node=0):
    if node == len(lattice.times) - 1:
        return [[]]
    links = np.flatnonzero(lattice.source == node).tolist()
    return [[link, *rest] for link in links for rest in all_paths(lattice, lattice.target[link])]


def best_of_each(lattice):
    ranked = sorted(all_paths(lattice), key=lambda path: lattice.scores[path].sum())
    return {lattice.sentence(lattice.word[path]): lattice.scores[path].sum() for path in ranked}


@cases
@pytest.mark.parametrize("size", [1, 7, 33])
def test_no_result_depends_on_the_size_of_the_pieces(seed, width, size):
    (graph, frames), pruning, settings = setting(seed, width, 90), Pruning(2, 1, 30), LatticeSettings(0.5, 0.01)
    whole, search = graph.decode(frames, pruning, 5, lattice=settings), graph.search(pruning, 5, settings)
    assert search.partial().words == ()
    for start in range(0, 90, size):
        search.advance(frames[start : start + size])
        search.advance(frames[:0])
        other = graph.search(pruning)
        other.advance(frames[: start + size])
        assert search.partial() == other.partial()
    pieces = search.finish()
    assert (
        [one[:3] for one in pieces]
        == [one[:3] for one in whole]
        == [one[:3] for one in graph.decode(frames, pruning, 5)]
    )
    assert to_slf(pieces[0].lattice) == to_slf(whole[0].lattice)
    with pytest.raises(ValueError, match="has finished"):
        search.advance(frames)


@cases
def test_the_best_path_has_the_times_and_scores_of_the_aligner(seed, width):
    model = small_model(seed, width)
    model = replace(model, settings=replace(model.settings, word_penalty=0.0))
    entries = {word: ways[:1] for word, ways in ENTRIES.items() if word != "be"}
    frames, lm = setting(seed, width, 60)[1], ngram(seed, 1)
    network = word_loop(list(entries))
    weighted = replace(
        network, arcs=[arc._replace(log_probability=lm.word_log_probabilities([[arc.word]])[0]) for arc in network.arcs]
    )
    builder = GraphBuilder(model, entries)
    path = builder.build(weighted).align(frames, 1e4)
    lattice = (
        builder.build(network, lm).decode(frames, UNPRUNED, lattice=LatticeSettings(0.3, 1.0))[0].lattice.pruned(1e-3)
    )
    assert lattice.times[1:-1].tolist() == [path.boundaries[word.last_phone] for word in path.words]
    assert (lattice.word[:-1] == NO_WORD).tolist() == [word.arc < 0 for word in path.words]
    rest = lattice.acoustic[:-1] - [path.phone_scores[word.first_phone : word.last_phone].sum() for word in path.words]
    assert np.abs(rest).max() < 6  # the cost of a pause or a pronunciation, or of two


@cases
def test_every_path_is_real_and_has_the_ngrams_scores(seed, width):
    (graph, frames), lattice = setting(seed, width, 7), lattice_of(seed, width, 7)
    acoustic = sentence_scores(graph.builder.model, word_loop(WORDS), graph.builder.model.mixtures.scores(frames))
    exact = {words: score + 1.5 * graph.ngram.log_probability(words) for words, score in acoustic.items()}
    kept = best_of_each(lattice)
    assert len(kept) > 3
    assert all(score < exact[words] + 1e-3 for words, score in kept.items())
    assert max(kept.values()) == pytest.approx(max(exact.values()), abs=1e-3)
    for path in all_paths(lattice):
        expected = graph.ngram.word_log_probabilities([lattice.sentence(lattice.word[path])])
        assert [score for score in lattice.language[path] if score] == pytest.approx(expected, abs=1e-4)


@cases
def test_lists_posteriors_and_the_oracle_agree_with_all_paths(seed, width):
    lattice = lattice_of(seed, width)
    paths, expected = all_paths(lattice), best_of_each(lattice)
    assert lattice.nbest(10_000) == pytest.approx(expected, abs=1e-4)
    weights, shares = [math.exp(0.5 * lattice.scores[path].sum()) for path in paths], np.zeros(len(lattice.word))
    for path, weight in zip(paths, weights, strict=True):
        shares[path] += weight / sum(weights)
    assert lattice.posteriors(0.5) == pytest.approx(shares)
    for reference in ([], ["cut"], ["a", "either", "x", "bee"], list(min(expected, key=expected.get))):
        errors = {words: len(EditAligner("equal").script(reference, words).replace("C", "")) for words in expected}
        assert errors[lattice.closest(reference, str)] == min(errors.values())


@cases
def test_rescoring_gives_each_sentence_the_new_ngrams_score(seed, width):
    lattice, old, new = lattice_of(seed, width), ngram(seed, 2), ngram(seed + 1, 3)
    change = lambda words: 1.5 * (new.log_probability(words) - old.log_probability(words))  # noqa: E731
    expected = {words: score + change(words) for words, score in best_of_each(lattice).items()}
    assert best_of_each(lattice.rescored(new)) == pytest.approx(expected, abs=1e-3)


@cases
def test_slf_has_one_word_at_each_node_and_the_same_sentences(seed, width):
    first, second = lattice_of(seed, width, 8, 0.4), lattice_of(seed + 1, width, 8, 0.4)
    lattice = concatenated([(0.0, first), (9.0, second)])
    assert max(lattice.nbest().values()) == pytest.approx(max(first.nbest().values()) + max(second.nbest().values()))
    slf = to_slf(lattice)
    assert all(link.word for link in slf.links)
    assert len({(link.target, link.word) for link in slf.links}) == len(slf.times) - 1
    assert all(slf.times[link.source] <= slf.times[link.target] <= 17 for link in slf.links)
    assert from_slf(slf, None).nbest(10_000) == pytest.approx(lattice.nbest(10_000), abs=1e-3)
