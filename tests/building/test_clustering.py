"""The working model, Laplacian densities and clustered phones."""

import numpy as np
import pytest
import synthetic

from asrport.building.clustering import link_phones, log_likelihood_distances
from asrport.corpus.features import extract
from asrport.corpus.read import read_corpus
from asrport.errors import Skipped
from asrport.lm.network import word_loop, word_sequence
from asrport.model.folder import load_model
from asrport.online.working_model import working_model
from asrport.search.graph import GraphBuilder, Pruning
from asrport.workers.job import Job
from asrport.workers.threads import Workers


@pytest.fixture(scope="module")
def clustered(run, tmp_path_factory):
    """Two synthetic languages with the same sounds, in Laplacian monophones of six states."""
    folder = tmp_path_factory.mktemp("clustered")
    corpora = [synthetic.write_corpus(folder / name, 16, seed).folder for seed, name in enumerate(("xa", "xb"))]
    with (corpora[1] / "lexicon.txt").open("a", encoding="utf-8") as lexicon:
        lexicon.write("masi\tm aː s i\n")  # a relative of a, with which it shares a tree
    options = "--sharing", "clustered", "--clusters", 8, "--laplacian", "--states", 6, "--no-sat", "--densities", 150
    run("pool", *corpora, *options, "-j1", "-o", folder / "pool")
    run("port", "--lexicon", corpora[0] / "lexicon.txt", "--seed", folder / "pool", "-o", folder / "ported")
    return folder


def frames_of(model, corpus):
    features = extract(model.front_end, read_corpus(corpus.folder, Skipped()).utterances, Job(Workers(1)))
    return [model.project(one.frames()) for one in features]


def test_distance_and_linkage():
    distances = log_likelihood_distances(np.array([[-1.0, -2, -9], [-4, -2, -3], [-7, -8, -3]]))
    np.testing.assert_allclose(distances, [[0, 1.5, 6], [1.5, 0, 3], [6, 3, 0]])
    for languages, clusters, together in (("abc", 2, [1, 1, 0]), ("aab", 1, [0, 1, 1]), ("abc", 5, [0, 1, 0])):
        cluster_of = link_phones(distances, np.array(list(languages)), clusters)
        assert (cluster_of == cluster_of[1]).tolist() == together


def test_equal_sounds_share_densities_and_keep_their_weights(clustered):
    model = load_model(clustered / "pool")
    assert model.mixtures.laplacian
    assert np.ptp(model.mixtures.variances, axis=0).max() == 0
    for sound in synthetic.RESONANCES.keys() - {"a"}:
        first, second, shared = (
            model.mixtures.take(model.states_of(model.phones[model.phone_index[sound + tag]]))
            for tag in ("@xa", "@xb", "")
        )
        assert len(shared) == 6
        np.testing.assert_array_equal(first.means, second.means)
        np.testing.assert_array_equal(first.means, shared.means)
        assert not np.allclose(first.weights, second.weights)
        np.testing.assert_allclose(shared.weights, (first.weights + second.weights) / 2, atol=1e-6)


@pytest.mark.parametrize("units", ["diphone", "triphone"])
@pytest.mark.parametrize("monophones", [True, False])
def test_a_working_model_gives_exactly_its_seeds_results(clustered, toy_model, toy_test, monophones, units):
    seed = load_model(clustered / "ported" if monophones else toy_model)
    entries = seed.lexicon.entries
    model = working_model(seed, entries, units).model
    assert len(model.mixtures) > len(seed.mixtures)
    assert len(working_model(model, entries, units).model.mixtures) == len(model.mixtures)
    graphs = [GraphBuilder(one, entries).build(word_loop(list(entries))) for one in (seed, model)]
    for frames in frames_of(seed, toy_test):
        before, after = (graph.decode(frames, Pruning())[0] for graph in graphs)
        assert after.words == before.words
        assert after.score == pytest.approx(before.score, rel=1e-7)  # the graphs add in another order
        np.testing.assert_array_equal(*(graph.align(frames).emissions for graph in graphs))


def test_a_diphones_thirds_follow_the_left_neighbour_none_and_the_right(clustered, toy_test):
    seed = load_model(clustered / "ported")
    model = working_model(seed, seed.lexicon.entries, "diphone").model
    builder, frames = GraphBuilder(model, seed.lexicon.entries), frames_of(seed, toy_test)[0]

    def states_of_s(word):
        alignment = builder.build(word_sequence([word])).align(frames)
        own = np.repeat(alignment.phones, np.diff(alignment.boundaries)) == model.phone_index["s"]
        return np.array(list(dict.fromkeys(alignment.states[own])))

    assert (states_of_s("masi") == states_of_s("asu")).tolist() == [True] * 4 + [False] * 2
    assert (states_of_s("sali") == states_of_s("esam")).tolist() == [False] * 2 + [True] * 4
