import numpy as np
from scipy.signal import lfilter

from asrport.frontend.filterbank import dereverberated
from asrport.frontend.front_end import DEFAULT_FRONT_END


def test_the_kernel_subtracts_a_delayed_fading_average():
    powers = np.random.default_rng(0).lognormal(0, 2, (200, 7)).astype(np.float32)
    decay = np.exp(-10 / 55)
    echo = np.vstack([np.zeros((3, 7)), lfilter([1 - decay], [1, -decay], powers, axis=0)[:-3]])
    expected = np.maximum(powers - 0.45 * echo, 0.03 * powers)
    np.testing.assert_allclose(dereverberated(powers, DEFAULT_FRONT_END.settings), expected, rtol=1e-3)


def test_the_mean_of_speech_hardly_depends_on_the_length_of_the_pauses():
    rng = np.random.default_rng(1)
    speech = rng.normal(50, 1, (100, DEFAULT_FRONT_END.dimension)).astype(np.float32)
    for pause in (30, 900):  # the plain means would be 38 and 5
        frames = np.vstack([speech, rng.normal(0, 1, (pause, speech.shape[1])).astype(np.float32)])
        np.testing.assert_allclose(DEFAULT_FRONT_END.mean(DEFAULT_FRONT_END.sums(frames)), speech.mean(0), rtol=0.04)
