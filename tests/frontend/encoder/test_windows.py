"""Windows give every frame once, in its place, however the samples arrive."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from asrport.frontend.encoder.windows import encode_windows

SECOND = 16000


def first_samples(window):
    """An encoder whose frames are 560 samples long, as w2v-BERT's are. Each holds its first sample."""
    return sliding_window_view(window, 560)[::320, :1]


def windows_of(samples, block):
    windows = []
    blocks = (samples[start : start + block] for start in range(0, len(samples), block))
    frames = list(encode_windows(blocks, lambda window: windows.append(window) or first_samples(window)))
    return windows, np.concatenate(frames)


@pytest.mark.parametrize("length", [560, 20 * SECOND, 20 * SECOND + 1, 33 * SECOND, 33 * SECOND + 1, 1_234_567])
def test_every_frame_is_in_its_place_whatever_the_blocks(length):
    samples = np.arange(length, dtype=np.float32)
    whole, frames = windows_of(samples, length)
    np.testing.assert_array_equal(frames, first_samples(samples))
    assert (len(whole) == 1) == (length <= 20 * SECOND)
    assert max(map(len, whole)) <= 20 * SECOND
    for block in (999, 20 * SECOND, 500_000):
        pieces, same = windows_of(samples, block)
        assert [(window[0], len(window)) for window in pieces] == [(window[0], len(window)) for window in whole]
        np.testing.assert_array_equal(same, frames)


def test_no_samples_give_no_frames():
    assert list(encode_windows([np.empty(0, np.float32)], first_samples)) == []


def test_frames_come_before_the_recording_ends():
    seconds = iter([np.zeros(SECOND, np.float32)] * 100)
    next(encode_windows(seconds, first_samples))
    assert len(list(seconds)) == 79
