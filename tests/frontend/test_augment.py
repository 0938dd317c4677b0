import numpy as np
import pytest

from asrport.frontend.augment import Perturbation, room_response

RATE = 16000
NOISE = np.random.default_rng(0).normal(0, 1000, RATE).astype(np.float32)


def band_power(samples, low, high):
    return np.mean(np.abs(np.fft.rfft(samples * np.hanning(RATE))[low:high]) ** 2)


def test_speed_changes_length_and_pitch():
    faster = Perturbation(speed=1.25).apply(np.sin(2 * np.pi * 400 * np.arange(RATE) / RATE, dtype="f4"), RATE, "a")
    assert len(faster) == 12800
    assert np.abs(np.fft.rfft(faster, RATE)).argmax() == 500


def test_a_room_keeps_the_timing():
    click = np.zeros(RATE, np.float32)
    click[14000] = 1000
    heard = Perturbation(room=True).apply(click, RATE, "a")
    assert (len(heard), np.abs(heard).argmax()) == (RATE, 14000)
    assert np.abs(heard[:14000]).max() < 0.01 < heard[14500:].std()


def test_a_room_decays_by_60_db_in_its_reverberation_time():
    for seed in range(5):
        response = room_response(RATE, np.random.default_rng(seed))
        tenths = [np.mean(part**2) for part in np.array_split(response, 10)]
        assert 0.2 <= len(response) / RATE <= 1.2
        assert 10 * np.log10(tenths[2] / tenths[7]) == pytest.approx(30, abs=2)


def test_noise_levels_span_their_range():
    added = [Perturbation(noise=True).apply(NOISE, RATE, str(speaker)) - NOISE for speaker in range(40)]
    ratios = [20 * np.log10(NOISE.std() / noise.std()) for noise in added]
    assert 7.9 < min(ratios) < 12 < 26 < max(ratios) < 30.1


def test_telephone_lines_are_of_two_sorts():
    lines = [Perturbation(telephone=True).apply(NOISE, RATE, str(speaker)) for speaker in range(12)]
    for line in lines:
        assert band_power(line, 4200, 8000) < 1e-5 * band_power(line, 800, 3000)
        assert np.corrcoef(line, NOISE)[0, 1] > 0.55  # not delayed
    assert {bool(band_power(line, 0, 150) < 0.01 * band_power(NOISE, 0, 150)) for line in lines} == {True, False}


def test_seed_and_speaker_fix_the_draw():
    def heard(seed, speaker):
        return Perturbation(1.1, True, True, True, seed).apply(NOISE, RATE, speaker).tobytes()

    assert len({heard(0, "a"), heard(0, "a"), heard(1, "a"), heard(0, "b")}) == 3


@pytest.mark.parametrize("count", [0, 1, 2, 7, 401])
def test_short_input_keeps_its_length(count):
    heard = Perturbation(1, True, True, True).apply(NOISE[:count], RATE, "a")
    assert (heard.shape, heard.dtype) == ((count,), np.float32)
    assert np.isfinite(heard).all()
