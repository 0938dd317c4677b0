"""LDA and MLLT against closed forms."""

import numpy as np
import pytest
from scipy.linalg import eigh

from asrport.corpus.read import read_corpus
from asrport.dataset.examples import prepare
from asrport.errors import Skipped
from asrport.model.folder import load_model
from asrport.training.accumulation import VITERBI, align_batch
from asrport.training.discriminant import Residuals, estimate_lda, residuals, with_mllt
from asrport.workers.job import Job
from asrport.workers.threads import Workers


@pytest.fixture(scope="module")
def toy(toy_model, toy_train):
    model, corpus = load_model(toy_model), read_corpus(toy_train.folder, Skipped())
    dataset = prepare(model.front_end, corpus.utterances, model.lexicon, Job(Workers(1)))
    return model, dataset, align_batch(model, dataset.builder(model), dataset.examples, VITERBI)


def test_lda_solves_the_generalised_eigenproblem(toy):
    model, dataset, aligned = toy
    states = aligned.states.owner
    weights = np.where(np.isin(states, model.silence_states), 0.1, 1)

    def within_and_between(frames):
        means = np.zeros(frames.shape)
        for state in set(states):
            means[states == state] = frames[states == state].mean(axis=0, dtype=float)
        return (np.cov(part.T, aweights=weights, bias=True) for part in (frames - means, means))

    def window(frames):
        return np.hstack([np.vstack([frames[:1], frames[:-1]])[:, :6], frames[:, :6]])

    within, between = within_and_between(np.vstack([window(one.features.frames()) for one in aligned.examples]))
    largest = eigh(between, within, eigvals_only=True)[::-1][:5]
    within, between = within_and_between(aligned.frames_as(estimate_lda(model, dataset, Workers(1), 5, 1, 0, 6)))
    np.testing.assert_allclose(within, np.eye(5), atol=2e-3)
    np.testing.assert_allclose(between, np.diag(largest), rtol=2e-3, atol=2e-3 * largest[0])


def test_mllt_undoes_the_mixing_of_classes_that_were_diagonal():
    rng = np.random.default_rng(0)
    mixing = np.eye(4) + rng.normal(0, 0.3, (4, 4))
    covariances = np.array([mixing @ np.diag(rng.lognormal(0, 1, 4)) @ mixing.T for _ in range(12)])
    for _ in range(40):
        scatters = np.einsum("cd,cij->dij", 1 / covariances.diagonal(0, 1, 2), covariances)
        transform = Residuals(len(covariances), scatters).transform()
        covariances = transform @ covariances @ transform.T
    spreads = np.sqrt(covariances.diagonal(0, 1, 2))
    assert np.abs(covariances / spreads[:, None] / spreads[..., None] - np.eye(4)).max() < 1e-3


def test_mllt_moves_frames_and_means_alike_and_raises_the_likelihood(toy):
    model, dataset, before = toy
    rotated = with_mllt(model, dataset, Workers(1))
    after = align_batch(rotated, dataset.builder(rotated), dataset.examples, VITERBI)
    transform = residuals(before).transform()
    np.testing.assert_allclose(after.frames, before.frames @ transform.T, atol=2e-3)
    np.testing.assert_allclose(rotated.mixtures.means, model.mixtures.means @ transform.T, atol=2e-3)
    assert after.log_likelihood + len(after.frames) * np.linalg.slogdet(transform)[1] > before.log_likelihood
