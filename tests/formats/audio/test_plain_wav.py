"""The short cut for plain WAV files against libsndfile."""

import numpy as np
import pytest
import soundfile

from asrport.formats.audio.plain_wav import PlainWav
from asrport.formats.audio.sound_file import open_sound
from asrport.formats.audio.stream import read_audio


@pytest.mark.parametrize("channels", [1, 2])
def test_it_gives_libsndfiles_samples_whole_and_in_part(tmp_path, channels):
    path = tmp_path / "a.wav"
    soundfile.write(path, np.random.default_rng(0).integers(-32768, 32768, (600_000, channels), np.int16), 8000)
    expected = soundfile.read(path, dtype="int16", always_2d=True)[0]
    assert isinstance(open_sound(path, None), PlainWav)
    assert np.array_equal(read_audio(path)[0], expected.mean(axis=1))
    assert np.array_equal(read_audio(path, 1.5, 2.0, channels - 1)[0], expected[12_000:16_000, -1])


def test_any_flaw_is_left_to_the_careful_reader(tmp_path):
    soundfile.write(path := tmp_path / "a.wav", np.zeros(100, np.int16), 8000)
    data = path.read_bytes()
    flawed = [data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :] for at in range(44)]
    assert PlainWav.of(path, data, len(data))
    assert not any(PlainWav.of(path, one, len(one)) for one in (*flawed, data[:-2], data + b"\0\0", data[:20]))
