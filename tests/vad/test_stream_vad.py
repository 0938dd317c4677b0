"""Cutting a live stream at its pauses."""

import numpy as np
import pytest

from asrport.vad.stream_vad import LONGEST_SECONDS, utterances_in

RATE = 8000


def noise(*stretches):
    rng = np.random.default_rng(0)
    return np.concatenate([rng.normal(0, level, round(seconds * RATE)) for seconds, level in stretches], dtype="f4")


def spans(samples, block=1000):
    blocks = (samples[at : at + block] for at in range(0, len(samples), block))
    return [(start / RATE, (start + len(part)) / RATE) for start, part in utterances_in(blocks, RATE)]


@pytest.mark.parametrize("quiet", [0, 5, 200])
@pytest.mark.parametrize("block", [37, 100_000])
def test_words_are_found_with_a_margin_and_a_stop_does_not_cut_one(quiet, block):
    samples = noise((1, quiet), (0.3, 3000), (0.15, quiet), (0.25, 3000), (1.3, quiet), (0.5, 2000))
    assert spans(samples, block) == [(0.8, 1.9), (2.8, 3.5)]


def test_a_stream_may_start_in_a_word():
    assert spans(noise((0.4, 3000), (1, 5))) == [(0.0, 0.6)]


def test_steady_noise_and_a_click_are_not_speech():
    assert spans(noise((3, 500), (0.01, 20_000), (3, 500))) == []


def test_speech_without_a_pause_is_cut():
    lengths = [end - start for start, end in spans(noise(*[(0.2, 3000), (0.2, 5)] * 200))]
    assert max(lengths) <= LONGEST_SECONDS
    assert sum(lengths) == pytest.approx(80, abs=0.5)
