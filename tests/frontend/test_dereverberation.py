from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from asrport.frontend.filterbank import floored
from asrport.frontend.front_end import DEFAULT_FRONT_END


def plain_floored(outputs, share, decibels, power):
    powers, energies = outputs[:, :-1].astype(float) ** (2 - power), outputs[:, -1]
    decay = np.exp(-10 / 55)
    echo = np.vstack([np.zeros((3, powers.shape[1])), lfilter([1 - decay], [1, -decay], powers, axis=0)])[:-3]
    spectra = np.maximum(powers - share * echo, 0.03 * powers) ** (1 / (2 - power))
    if not decibels:
        return np.maximum(spectra, 1), energies
    level, energy = (np.sort(own)[int(0.95 * len(own)) :].mean() for own in (spectra.mean(axis=1), energies))
    return spectra + level * 10 ** (-decibels / 10 / (2 - power)), energies + energy * 10 ** (-decibels / 10)


@pytest.mark.parametrize("count", [1, 2, 200])
@pytest.mark.parametrize("power", [True, False])
@pytest.mark.parametrize(("share", "decibels"), [(0, 0), (0.45, 0), (0, 20), (0.45, 20)])
def test_the_kernel_subtracts_a_delayed_fading_average_and_adds_a_floor(count, power, share, decibels):
    outputs = np.random.default_rng(0).lognormal(0, 2, (count, 8)).astype(np.float32)
    settings = replace(DEFAULT_FRONT_END.settings, echo_share=share, dynamic_range=decibels)
    for own, plain in zip(
        floored(outputs, settings, power), plain_floored(outputs, share, decibels, power), strict=True
    ):
        np.testing.assert_allclose(own, plain, rtol=1e-3)


def test_digital_silence_gets_htks_floor():
    spectra, energies = floored(np.zeros((5, 8), np.float32), DEFAULT_FRONT_END.settings, power=True)
    assert (spectra == 1).all() and not energies.any()


def test_speech_is_weighed_by_its_level_between_the_quiet_and_the_loud():
    frames = np.random.default_rng(2).normal(0, 9, (140, DEFAULT_FRONT_END.dimension)).astype(np.float32)
    quiet, loud = np.sort(frames[:, -1])[[14, 133]]
    weights = 1 + np.tanh(6 * (frames[:, -1] - (quiet + loud) / 2) / (loud - quiet + 1e-3))
    np.testing.assert_allclose(DEFAULT_FRONT_END.sums(frames), [*(weights @ frames), weights.sum()], atol=1e-3)


def test_the_mean_of_speech_hardly_depends_on_the_length_of_the_pauses():
    rng = np.random.default_rng(1)
    speech = rng.normal(50, 1, (100, DEFAULT_FRONT_END.dimension)).astype(np.float32)
    for pause in (30, 900):  # the plain means would be 38 and 5
        frames = np.vstack([speech, rng.normal(0, 1, (pause, speech.shape[1])).astype(np.float32)])
        np.testing.assert_allclose(DEFAULT_FRONT_END.mean(DEFAULT_FRONT_END.sums(frames)), speech.mean(0), rtol=0.04)
