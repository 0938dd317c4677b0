"""MAP against its closed form."""

import numpy as np
import pytest
from drawn import draw, spread_model

from asrport.adaptation.map import Priors, adapt
from asrport.porting.adapting import Adaptation
from asrport.training.accumulation import VITERBI, accumulate, model_statistics
from asrport.workers.job import Job
from asrport.workers.threads import Workers

MODEL = spread_model()
OLD = MODEL.mixtures
MATERIAL = draw(MODEL, 5, lambda frames: frames + 0.5, words=["a", "p", "i"])


@pytest.fixture(scope="module")
def statistics():
    return accumulate(model_statistics, MODEL, MATERIAL, Workers(1))


def test_means_variances_and_weights(statistics):
    new, heard = adapt(MODEL, statistics, Priors(7, 11, 13, 20)).mixtures, statistics.densities
    counts = heard.counts[:, None]
    means = (7 * OLD.means + heard.sums) / (7 + counts)
    scatter = heard.squares - 2 * means * heard.sums + counts * means**2
    variances = (11 * (OLD.variances + (OLD.means - means) ** 2) + scatter) / (11 + counts)
    weights = (13 * OLD.weights + heard.counts) / (13 + heard.counts.reshape(-1, 2).sum(axis=1).repeat(2))
    for found, expected in (new.means, means), (new.variances, variances), (new.weights, weights):
        np.testing.assert_allclose(found, expected, rtol=1e-4)


def test_transitions(statistics):
    """Five visits of eight frames make 35 loops and 5 exits."""
    phones = adapt(MODEL, statistics, Priors(transitions=10)).phones
    assert phones[MODEL.phone_index["a"]].transitions[2, 2] == pytest.approx((35 + 10 * 0.8) / (40 + 10))


def test_infinite_priors_keep_the_model(statistics):
    new = adapt(MODEL, statistics, Priors(*[np.inf] * 4))
    for name in ("means", "variances", "weights"):
        np.testing.assert_array_equal(getattr(new.mixtures, name), getattr(OLD, name))
    np.testing.assert_allclose(new.phones[3].transitions, MODEL.phones[3].transitions)


def test_no_prior_is_maximum_likelihood_and_keeps_what_was_not_heard(statistics):
    new, heard = adapt(MODEL, statistics, Priors(0, 0, 0, 0)).mixtures, statistics.densities
    np.testing.assert_allclose(new.means, np.where(heard.counts[:, None] > 0, heard.means, OLD.means), atol=1e-5)


def test_copies_of_the_speech_count_once(statistics):
    once, twice = adapt(MODEL, statistics, Priors()), adapt(MODEL, statistics + statistics, Priors(), copies=2)
    np.testing.assert_allclose(twice.mixtures.means, once.mixtures.means)


def test_iterations_do_not_count_a_frame_again(statistics):
    iterated = Adaptation(MODEL, MATERIAL, Job(Workers(1))).by_map(Priors(), VITERBI, 4)
    np.testing.assert_allclose(iterated.mixtures.means, adapt(MODEL, statistics, Priors()).mixtures.means, atol=0.01)
