"""Each estimator recovers a known transform from frames drawn from a moved model."""

from dataclasses import replace

import numpy as np
import pytest
from drawn import PHONES, SIZE, affine, apply, draw, spread_model

from asrport.adaptation.estimation import MllrEstimator, MllrOptions
from asrport.adaptation.mllr import mean_transforms
from asrport.adaptation.regression import global_class, phonetic_classes, regression_tree
from asrport.adaptation.shapes import Shape
from asrport.adaptation.transform import Transform
from asrport.errors import InputError
from asrport.porting.adapting import Adaptation
from asrport.training.accumulation import BAUM_WELCH, VITERBI, align_batch
from asrport.training.statistics import Moments
from asrport.workers.job import Job
from asrport.workers.threads import Workers

MODEL = spread_model()
ALL_KINDS = "constrained means variances covariance"
TOLERANCE = np.array([0.01] * SIZE + [0.06])


def changed(model=MODEL, **arrays):
    return replace(model, mixtures=replace(model.mixtures, **arrays))


def estimate(dataset, kinds="means", model=MODEL, classes=None, **options):
    variant = MllrOptions(
        frozenset(kinds.split()), **{"prior_frames": 0, "iterations": 3, "silence_weight": 1} | options
    )
    estimator = MllrEstimator(model, classes or global_class(model), variant, Job(Workers(1)))
    return estimator.transform(dataset), estimator.backed_off


@pytest.mark.parametrize("name", ["full", "block", "diagonal", "shift", "mean-square"])
def test_mean_transforms_are_recovered(name):
    free = Shape.named(name.replace("mean-square", "full"), SIZE, 3).free
    truth = affine(free)
    found, backed_off = estimate(draw(changed(means=apply(truth, MODEL.mixtures.means))), estimate=name)
    assert (abs(found.means[0] - truth) < TOLERANCE).all()
    assert np.array_equal(found.means[0][~free], truth[~free])
    assert not backed_off


@pytest.mark.parametrize("name", ["full", "block", "diagonal", "shift"])
def test_constrained_transforms_undo_a_move_of_the_frames(name):
    free = Shape.named(name, SIZE, 3).free
    truth = affine(free)
    dataset = draw(MODEL, move=lambda frames: (frames - truth[:, -1]) @ np.linalg.inv(truth[:, :-1]).T)
    found, _ = estimate(dataset, "constrained", estimate=name, method=BAUM_WELCH)
    assert (abs(found.constrained - truth) < TOLERANCE).all()
    np.testing.assert_allclose(found.constrained[~free], truth[~free], atol=1e-12)


def test_mean_square_is_ordinary_least_squares_and_full_is_not():
    dataset = draw(changed(means=MODEL.mixtures.means + np.random.default_rng(3).normal(0, 0.3, (90, SIZE))), 3)
    aligned = align_batch(MODEL, dataset.builder(MODEL), dataset.examples, VITERBI)
    frames, pairs = aligned.frames, 2 * aligned.states.owner[:, None] + [0, 1]
    means, variances = MODEL.mixtures.means[pairs], MODEL.mixtures.variances[pairs]
    costs = ((means - frames[:, None]) ** 2 / variances + np.log(variances)).sum(axis=2)
    nearest = means[np.arange(len(frames)), costs.argmin(axis=1)]
    expected = np.linalg.lstsq(np.column_stack([nearest, np.ones(len(frames))]), frames, rcond=None)[0].T
    assert abs(estimate(dataset, estimate="mean-square", iterations=1)[0].means[0] - expected).max() < 1e-4
    assert abs(estimate(dataset, iterations=1)[0].means[0] - expected).max() > 1e-2


def test_variance_scales_are_recovered_with_the_means():
    scales = np.array([0.5, 0.8, 1, 1.2, 1.5, 2], np.float32)
    truth = changed(means=apply(affine(), MODEL.mixtures.means), variances=MODEL.mixtures.variances * scales)
    found = estimate(draw(truth), "means variances")[0].folded_into(MODEL)
    np.testing.assert_allclose(found.mixtures.variances, truth.mixtures.variances, rtol=0.04)


def test_a_covariance_transform_undoes_correlated_residuals():
    mixing = np.eye(SIZE) + np.random.default_rng(4).normal(0, 0.15, (SIZE, SIZE))
    dataset = draw(changed(means=MODEL.mixtures.means @ np.linalg.inv(mixing).T), 80, lambda x: x @ mixing.T)
    np.testing.assert_allclose(estimate(dataset, "covariance")[0].covariance @ mixing, np.eye(SIZE), atol=0.05)


def test_phonetic_classes_move_apart():
    is_vowel = np.repeat([phone in "ieauo" for phone in PHONES], 6)[:, None]
    truth = np.where(is_vowel, apply(affine(seed=5), MODEL.mixtures.means), apply(affine(), MODEL.mixtures.means))
    dataset = draw(changed(means=truth), 60)
    by_class, whole = (
        abs(estimate(dataset, classes=classes(MODEL))[0].folded_into(MODEL).mixtures.means - truth)[6:].mean()
        for classes in (phonetic_classes, global_class)
    )
    assert by_class < 0.1 < 0.3 < whole


def test_a_tree_keeps_silence_apart_and_states_whole():
    tree = regression_tree(MODEL, 8)
    assert len(set(tree.leaf_of)) == 8
    assert set(tree.leaf_of[:6]).isdisjoint(tree.leaf_of[6:])
    assert np.array_equal(tree.leaf_of[::2], tree.leaf_of[1::2])
    assert tree.totals(np.ones(90))[0] == 90


def test_a_class_without_frames_follows_its_parent_and_a_prior_shrinks():
    tree, mixtures = regression_tree(MODEL, 2), MODEL.mixtures
    counts = np.where(tree.leaf_of == 1, 0.0, 10.0)
    heard = Moments(counts, counts[:, None] * (mixtures.means + 1), 0 * mixtures.means)
    plain, shrunk = (mean_transforms(mixtures, heard, tree, prior) for prior in (0, counts.sum()))
    np.testing.assert_allclose(plain[:, :, -1], 1, atol=1e-3)
    np.testing.assert_allclose(shrunk[0, :, -1], 0.5, atol=0.05)
    assert np.array_equal(shrunk[1], shrunk[0])


@pytest.mark.parametrize(
    ("words", "dwell", "shape"), [(5, 5, "block"), (3, 5, "diagonal"), (2, 5, "shift"), (1, 1, "none")]
)
def test_little_speech_backs_off_and_stays_finite(words, dwell, shape):
    found, backed_off = estimate(draw(MODEL, 1, words=PHONES[1 : 1 + words], dwell=dwell), ALL_KINDS)
    assert backed_off == dict.fromkeys(["constrained", "means", "covariance"], f"{shape} ({3 * words * dwell} frames)")
    assert np.isfinite(found.folded_into(MODEL).mixtures.packed.coefficients).all()


def test_many_frames_of_few_densities_back_off():
    assert estimate(draw(MODEL, 30, words=["a"]))[1]["means"].startswith("block")


@pytest.mark.parametrize("silence_weight", [0, 1])
def test_constant_frames_give_a_finite_model(silence_weight):
    dataset = draw(MODEL, 3, lambda frames: 0 * frames)
    found, _ = estimate(dataset, ALL_KINDS, classes=regression_tree(MODEL, 4), silence_weight=silence_weight)
    model = found.folded_into(MODEL)
    assert np.isfinite(model.mixtures.scores(dataset.examples[0].frames(model))).all()


def test_folding_keeps_the_scores():
    frames = draw(MODEL, 1).examples[0].features.frames()
    constrained, means, outer = affine(), affine(seed=3), affine(seed=4)[:, :-1]
    scales = np.linspace(0.5, 2, SIZE)
    model = Transform(global_class(MODEL), constrained, means[None], scales[None], outer).folded_into(MODEL)
    residuals = (apply(constrained, frames)[:, None] - apply(means, MODEL.mixtures.means)) @ outer.T
    variances = MODEL.mixtures.variances * scales
    logs = np.log(0.5) - 0.5 * (residuals**2 / variances + np.log(2 * np.pi * variances)).sum(axis=2)
    expected = np.logaddexp(logs[:, ::2], logs[:, 1::2])
    np.testing.assert_allclose(model.mixtures.scores(model.project(frames)), expected, rtol=1e-4)


def test_laplacians_scale_by_the_root_and_have_no_covariance():
    model = changed(laplacian=True)
    widened = Transform(global_class(model), variances=np.full((1, SIZE), 4.0)).folded_into(model)
    np.testing.assert_allclose(widened.mixtures.variances, 2 * model.mixtures.variances)
    with pytest.raises(InputError, match="Laplacian"):
        estimate(draw(MODEL, 1), "covariance", model)


def test_a_speaker_adaptive_model_is_adapted_to_normalised_frames():
    """The speaker's shift must not end up in the means, since decoding removes it again."""
    dataset, variant = draw(MODEL, move=lambda frames: frames + 1), MllrOptions(prior_frames=0)
    plain, normalised = (
        Adaptation(model, dataset, Job(Workers(1))).by_mllr(global_class(model), variant)
        for model in (MODEL, replace(MODEL, settings=replace(MODEL.settings, speaker_adaptive=True)))
    )
    assert (plain.mixtures.means - MODEL.mixtures.means).mean() == pytest.approx(1, abs=0.05)
    assert abs((normalised.mixtures.means - MODEL.mixtures.means).mean()) < 0.2
    assert normalised.settings.speaker_adaptive
