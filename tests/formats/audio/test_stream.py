import numpy as np
import pytest
import soundfile

from asrport.errors import InputError
from asrport.formats.audio import ogg_opus
from asrport.formats.audio import stream as audio
from asrport.formats.audio.stream import AudioInfo, audio_info, read_audio

RATE = 16000
TIME = np.arange(3 * RATE) / RATE
SWEEP = np.rint(8000 * np.sin(2 * np.pi * (200 + 100 * TIME) * TIME))
FORMATS = {
    "16.WAV": ("WAV", "PCM_16"),
    "24.wav": ("WAVEX", "PCM_24"),
    "float.wav": ("WAV", "FLOAT"),
    "a.flac": ("FLAC", "PCM_16"),
    "a.sph": ("NIST", "PCM_16"),
    "a.aiff": ("AIFF", "PCM_16"),
    "a.ogg": ("OGG", "VORBIS"),
    "a.opus": ("OGG", "OPUS"),
    "a.mp3": ("MP3", "MPEG_LAYER_III"),
}


def saved(folder, name, samples=SWEEP):
    container, coding = FORMATS[name]
    soundfile.write(folder / name, samples / 32768, RATE, coding, format=container)
    return folder / name


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_is_on_the_16_bit_scale_and_cuts_at_the_right_place(tmp_path, name):
    path = saved(tmp_path, name)
    tolerance = 500 if FORMATS[name][0] in ("OGG", "MP3") else 0  # one sample's delay would give over 1,000
    assert audio_info(path) == AudioInfo(RATE, 1, 3.0)
    for start, end in [(0, None), (1.5, 2.0), (0.25, 1.75), (2.5, 3.2)]:
        samples, rate = read_audio(path, start, end)
        expected = SWEEP[int(start * RATE) : end and int(end * RATE)]
        assert (rate, samples.dtype, samples.shape) == (RATE, np.float32, expected.shape)
        assert np.quantile(np.abs(samples - expected), 0.95 if tolerance else 1) <= tolerance


@pytest.mark.parametrize("name", FORMATS)
def test_truncated_files_are_named(tmp_path, name):
    path = saved(tmp_path, name)
    data = path.read_bytes()
    path.write_bytes(data[: len(data) * 9 // 10])
    with pytest.raises(InputError, match=r"truncated|damaged"):
        read_audio(path)


@pytest.mark.parametrize("name", FORMATS)
def test_mutated_headers_are_read_or_refused(tmp_path, name):
    path = saved(tmp_path, name, SWEEP[:2000])
    original, random = path.read_bytes(), np.random.default_rng(0)
    for _ in range(40):
        data = bytearray(original)
        data[random.integers(150)] = random.integers(256)
        path.write_bytes(data)
        try:
            samples, _ = read_audio(path)
        except InputError:
            continue
        assert np.isfinite(samples).all()


def test_channels_are_mixed_or_chosen(tmp_path):
    path = saved(tmp_path, "16.WAV", np.column_stack([SWEEP, 3 * SWEEP]))
    for channel, gain in [(None, 2), (0, 1), (1, 3)]:
        np.testing.assert_array_equal(read_audio(path, channel=channel)[0], gain * SWEEP)
    with pytest.raises(InputError, match="no channel 3"):
        read_audio(path, channel=2)


def test_a_wav_file_written_to_a_pipe_is_whole(tmp_path):
    path = saved(tmp_path, "16.WAV")
    data = path.read_bytes()
    path.write_bytes(data[:4] + b"\xff" * 4 + data[8:40] + b"\xff" * 4 + data[44:])
    np.testing.assert_array_equal(read_audio(path)[0], SWEEP)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"some words of text", "not audio or video"),
        (b"\0\0\0\x20ftypM4A " + bytes(40), "damaged|no sound"),
        (b"NIST_1A\n   1024\nsample_coding -s26 pcm,embedded-shorten-v2.00\nend_head\n", "sph2pipe"),
    ],
)
def test_other_files_are_named(tmp_path, content, cause):
    (tmp_path / "a.wav").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_audio(tmp_path / "a.wav")


def test_nan_is_named(tmp_path):
    with pytest.raises(InputError, match="NaN"):
        read_audio(saved(tmp_path, "float.wav", np.array([0, np.nan, 0])))


@pytest.mark.parametrize(("start", "end"), [(4, None), (2, 1), (-1, 1), (1, 4), (np.nan, 1)])
def test_a_stretch_outside_the_file_is_named(tmp_path, start, end):
    with pytest.raises(InputError, match="no stretch"):
        read_audio(saved(tmp_path, "16.WAV"), start, end)


def test_segments_of_an_mp3_file_take_one_pass(tmp_path, monkeypatch):
    path = saved(tmp_path, "a.mp3")
    whole, passes, read_on = read_audio(path)[0], [], audio._read_on
    monkeypatch.setattr(audio, "_BLOCK_VALUES", 2000)
    monkeypatch.setattr(audio, "_read_on", lambda *arguments: passes.append(1) or read_on(*arguments))
    for start in (0.25, 0.5, 1.5, 1.25, 2.25, 0):  # only the last goes back too far
        np.testing.assert_array_equal(read_audio(path, start, start + 0.5)[0], whole[int(start * RATE) :][:8000])
    assert len(passes) == 2


@pytest.mark.skipif(ogg_opus.load_libopus() is None, reason="needs the system's libopus")
def test_the_opus_short_cut_agrees_with_libsndfile_and_declines_damage(tmp_path):
    path = saved(tmp_path, "a.opus")
    data = bytearray(path.read_bytes())
    np.testing.assert_allclose(ogg_opus.decode_opus(bytes(data), RATE, len(SWEEP)), soundfile.read(path)[0], atol=2e-3)
    data[-100] ^= 1
    assert ogg_opus.decode_opus(bytes(data), RATE, len(SWEEP)) is None


def test_real_sphere_files(shared):
    path = shared / "formats/sphere/pocketsphinx/chan3.sph"
    np.testing.assert_array_equal(read_audio(path)[0], np.frombuffer(path.read_bytes(), "<i2", offset=1024))
    path = shared / "formats/sphere/lhotse/stereo.sph"
    np.testing.assert_array_equal(read_audio(path, channel=1)[0], np.fromfile(path, "<i2", offset=1024)[1::2])


@pytest.mark.parametrize("container", ["RF64", "W64", "CAF"])
def test_a_cut_is_seen_in_the_containers_for_long_recordings(tmp_path, container, caplog):
    path = tmp_path / "a.wav"
    soundfile.write(path, SWEEP / 32768, RATE, "PCM_16", format=container)
    data = path.read_bytes()
    assert (len(read_audio(path)[0]), caplog.text) == (len(SWEEP), "")
    path.write_bytes(data[:-1000])
    assert len(read_audio(path)[0]) == pytest.approx(len(SWEEP) - 500, abs=8)
    assert "ends 1000 bytes before its header says" in caplog.text
    path.write_bytes(data[:-10_000])
    with pytest.raises(InputError, match="is truncated"):
        read_audio(path)


def test_an_ogg_file_that_was_cut_between_pages_is_named(tmp_path, caplog):
    path = saved(tmp_path, "a.opus")
    path.write_bytes(path.read_bytes().rpartition(b"OggS")[0])
    assert len(read_audio(path)[0]) < len(SWEEP)
    assert "may be cut short" in caplog.text
