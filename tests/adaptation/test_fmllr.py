"""Constrained MLLR's statistics, and the transforms that speakers get from them."""

import numpy as np
from drawn import SIZE, affine, apply, draw, spread_model

from asrport.adaptation.fmllr import FmllrStatistics, estimate_fmllr
from asrport.model.hmm.mixtures import Shares
from asrport.workers.threads import Workers

MODEL = spread_model()


def random_statistics():
    rng = np.random.default_rng(0)
    frame, owner = np.repeat(np.arange(200, dtype=np.int32), 2), rng.integers(90, size=400, dtype=np.int32)
    frames, shares = rng.normal(0, 3, (200, SIZE)).astype(np.float32), Shares(frame, owner, rng.random(400, np.float32))
    return frames, shares, FmllrStatistics.of(MODEL.mixtures, frames, shares)


def test_statistics_equal_their_definition():
    frames, (frame, owner, weight), found = random_statistics()
    extended = np.column_stack([frames, np.ones(len(frames))])[frame]
    scales = weight[:, None] / MODEL.mixtures.variances[owner]
    np.testing.assert_allclose(found.g, np.einsum("ti,ta,tb->iab", scales, extended, extended), atol=1e-2)
    np.testing.assert_allclose(found.k, (scales * MODEL.mixtures.means[owner]).T @ extended, atol=1e-2)


def test_the_transform_is_a_stationary_point_of_the_likelihood():
    heard = random_statistics()[2] + FmllrStatistics.expected(MODEL) * 300
    matrix = heard.transform(passes=500)
    jacobian = heard.count * np.pad(np.linalg.inv(matrix[:, :-1]).T, ((0, 0), (0, 1)))
    np.testing.assert_allclose(jacobian + heard.k, np.einsum("ia,iab->ib", matrix, heard.g), atol=1e-3)


def test_the_prior_alone_gives_the_identity():
    np.testing.assert_allclose(FmllrStatistics.expected(MODEL).transform(), np.eye(SIZE, SIZE + 1), atol=1e-4)


def test_each_speaker_is_moved_back_to_the_model():
    moves = {"anna": affine(seed=1), "bo": affine(seed=2)}
    own = {name: draw(MODEL, 20, lambda x, move=move: apply(move, x), name) for name, move in moves.items()}
    dataset = own["anna"].only(own["anna"].examples + own["bo"].examples)
    for _ in range(2):
        dataset = estimate_fmllr(MODEL, dataset, Workers(1), prior_frames=1)
    unmoved = draw(MODEL, 1).examples[0].features.frames()
    for example in (dataset.examples[0], dataset.examples[20]):
        assert (
            abs(example.frames(MODEL) - unmoved).mean() < 0.08 < 0.5 < abs(example.features.frames() - unmoved).mean()
        )
