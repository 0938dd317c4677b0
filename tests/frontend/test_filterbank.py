import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asrport._native.frontend import Filterbank, subtract_running_mean
from asrport.frontend.filterbank import whole_frames


def twin(samples, window, step, weights, preemphasis, zero_mean, power, raw_energy):
    frames = np.lib.stride_tricks.sliding_window_view(samples.astype(float), len(window))[::step]
    if zero_mean:
        frames = frames - frames.mean(axis=1, keepdims=True)
    shaped = (frames - preemphasis * np.column_stack([frames[:, 0], frames[:, :-1]])) * window
    spectra = np.abs(np.fft.rfft(shaped, 2 * (weights.shape[1] - 1))) ** (2 if power else 1)
    return np.column_stack([spectra @ weights.T, ((frames if raw_energy else shaped) ** 2).sum(axis=1)])


def check_against_twin():
    random = np.random.default_rng(0)
    shapes = [
        (400, 160, 512, 37),
        (200, 80, 256, 16),
        (4, 1, 4, 5),
        (5, 9, 8, 33),
        (275, 110, 1024, 1),
        (64, 64, 64, 17),
    ]
    for case, (length, step, size, count) in enumerate(shapes):
        samples = random.normal(50, 1000, length + step * (count - 1)).astype(np.float32)
        weights = np.vstack([np.eye(size // 2 + 1), random.random(size // 2 + 1), np.zeros(size // 2 + 1)])
        plan = np.hamming(length).astype(np.float32), step, weights.astype(np.float32), 0.97
        switches = case % 2 == 0, case % 3 == 0, case < 3
        expected = twin(samples, *plan, *switches)
        found = Filterbank(*plan, *switches)(samples)
        np.testing.assert_allclose(found, expected, rtol=1e-4, atol=1e-5 * expected[:, :-3].max())


@pytest.mark.parametrize("path", ["portable", "avx2", "best"])
def test_every_instruction_set_agrees_with_numpy(path):
    subprocess.run([sys.executable, __file__], env={**os.environ, "ASRPORT_SIMD": path}, check=True)


@pytest.mark.parametrize(("length", "step", "bins"), [(9, 1, 5), (8, 0, 5), (8, 1, 6), (0, 1, 5)])
def test_bad_shapes_are_refused(length, step, bins):
    with pytest.raises(ValueError, match=r"must|need"):
        Filterbank(np.ones(length, np.float32), step, np.ones((2, bins), np.float32), 0, False, False, False)


def test_running_mean_agrees_with_numpy():
    frames = np.random.default_rng(0).normal(size=(40, 3)).astype(np.float32)
    mean, expected = np.ones(3), []
    for frame in frames:
        mean = 0.9 * mean + 0.1 * frame
        expected.append(frame - mean)
    subtract_running_mean(frames, np.ones(3), 0.1)
    np.testing.assert_allclose(frames, expected, atol=1e-6)


@given(st.integers(1, 12), st.integers(1, 12), st.lists(st.integers(0, 80), max_size=8))
def test_recut_blocks_hold_every_frame_once(length, step, cuts):
    samples = np.arange(80, dtype=np.float32)
    runs = whole_frames(np.split(samples, sorted(cuts)), length, step)
    frames = [run[i : i + length].tolist() for run in runs for i in range(0, len(run) - length + 1, step)]
    assert frames == [list(range(i, i + length)) for i in range(0, 81 - length, step)]


if __name__ == "__main__":
    check_against_twin()
