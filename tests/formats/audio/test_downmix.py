"""Mixing channels, on synthetic speech."""

import numpy as np
import pytest
import soundfile
import synthetic

from asrport.formats.audio.arrays import mono_samples
from asrport.formats.audio.stream import read_audio

RNG = np.random.default_rng(0)
SPEECH = np.rint(32768 * synthetic.say(RNG.choice(synthetic.WORDS, 12), RNG)[0]).astype(np.float32)
HISS = np.rint(RNG.normal(0, 2000, len(SPEECH)))
FLIPS = np.column_stack([np.ones(len(SPEECH)), RNG.integers(0, 2, len(SPEECH))]).ravel()
TIMECODE = np.repeat(FLIPS.cumsum() % 2 * 4000 - 2000, 4)[: len(SPEECH)]  # biphase mark code
LATE = np.arange(len(SPEECH)) > len(SPEECH) // 3


def saved(folder, *channels):
    soundfile.write(folder / "a.wav", np.column_stack(channels).astype(np.int16), synthetic.RATE)
    return folder / "a.wav"


@pytest.mark.parametrize(
    ("channels", "message"),
    [
        ((TIMECODE, SPEECH), "channel 1 holds only timecode or steady noise"),
        ((SPEECH, TIMECODE * LATE), "channel 2 holds only timecode"),
        ((SPEECH, HISS), "channel 2 holds only timecode or steady noise"),
        ((SPEECH, -SPEECH), "channel 2 has opposite polarity"),
        ((HISS, SPEECH, -SPEECH, TIMECODE), "channel 4 holds only"),
    ],
)
def test_the_mix_is_the_speech_alone(tmp_path, caplog, channels, message):
    caplog.set_level("INFO", "asrport")
    path = saved(tmp_path, *channels)
    np.testing.assert_array_equal(read_audio(path)[0], SPEECH)
    np.testing.assert_array_equal(read_audio(path, 0, 0.1)[0], SPEECH[: synthetic.RATE // 10])
    np.testing.assert_array_equal(mono_samples(np.array(channels, np.int16), synthetic.RATE), SPEECH)
    assert caplog.text.count(message) == 1


def test_a_microphone_that_is_first_used_late_stays_in_the_mix(tmp_path):
    first, second = np.tile(SPEECH, 12), np.rint(np.tile(HISS, 12) / 50)
    second[-len(SPEECH) :] += SPEECH[::-1]
    np.testing.assert_array_equal(read_audio(saved(tmp_path, first, second))[0], (first + second) / 2)
