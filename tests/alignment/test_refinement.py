"""Refined boundaries."""

from types import SimpleNamespace

import numpy as np
import pytest
import synthetic

from asrport.alignment.refinement import SHORTEST_PHONE, refined
from asrport.model.folder import load_model


@pytest.fixture(scope="module")
def model(toy_model):
    return load_model(toy_model)


def path(model, names, boundaries):
    return SimpleNamespace(
        phones=np.array([model.phone_index[name] for name in names]), boundaries=np.array(boundaries)
    )


def test_boundaries_move_to_the_change_in_the_sound(model):
    samples, phones = synthetic.say(["masi"], np.random.default_rng(0))
    frames = model.front_end.compute(samples * 2**15, synthetic.RATE)
    true = np.array([*(start for _, start, _ in phones), phones[-1][2]])
    rough = np.round(true * 100).astype(int) + np.array([-4, 1, -3, 1, 3])
    (times,) = refined(model, [frames], [path(model, ["sil", *"masi", "sil"], [0, *rough, len(frames)])])
    assert np.abs(times - true).mean() < np.abs(rough / 100 - true).mean() / 2


def test_an_encoders_boundaries_come_from_further_away(model, toy_neural):
    samples, phones = synthetic.say(["masi"], np.random.default_rng(0))
    true = np.array([*(start for _, start, _ in phones), phones[-1][2]])
    rough, errors = np.round(true * 100).astype(int) + np.array([-14, 0, 0, 0, 14]), []
    for own in (model, load_model(toy_neural)):
        frames = own.front_end.compute(samples * 2**15, synthetic.RATE)
        (times,) = refined(own, [frames], [path(own, ["sil", *"masi", "sil"], [0, *rough, len(frames)])])
        errors.append(np.abs(times - true)[[0, -1]].mean())
    assert errors[1] < errors[0] / 2


@pytest.mark.parametrize("kind", ["toy_model", "toy_neural"])
def test_any_frames_give_ordered_boundaries_whatever_else_is_in_the_batch(kind, request):
    rng, model = np.random.default_rng(0), load_model(request.getfixturevalue(kind))
    frames, paths = [], []
    for count in (1, 2, 40, 3, 40):
        boundaries = np.append(0, np.cumsum(rng.integers(3, 6, count)))
        frames.append(rng.normal(0, 10, (boundaries[-1], model.front_end.dimension)).astype(np.float32))
        paths.append(path(model, rng.choice(["sil", *"masi"], count), boundaries))
    for times, own, alignment in zip(refined(model, frames, paths), frames, paths, strict=True):
        assert times == pytest.approx(refined(model, [own], [alignment])[0], abs=1e-5)
        assert (np.diff(times) > 0.0099 * SHORTEST_PHONE).all()
        assert (np.diff([0, *times, 0.01 * len(own) + 0.015]) > 0).all()
