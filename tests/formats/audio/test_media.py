"""Videos, and audio whose header does not tell how much there is. A beep at a known time is the independent answer."""

import contextlib

import numpy as np
import pytest
import soundfile
from videos import write_media

from asrport.errors import InputError
from asrport.formats.audio.stream import audio_info, read_audio

RATE = 32000


def beep(rate=RATE, seconds=3.0, at=2.0):
    time = np.arange(round(seconds * rate)) / rate
    return 0.5 * np.sin(2 * np.pi * 700 * time) * ((at <= time) & (time < at + 0.3))


def onsets(path, *stretch, **options):
    samples, rate = read_audio(path, *stretch, **options)
    loud = np.flatnonzero(np.abs(samples) > 8000)
    return list(loud[np.diff(loud, prepend=-rate) > rate / 10] / rate)


@pytest.mark.parametrize(
    ("name", "codec", "picture", "tolerance"),
    [
        ("a.m4a", "aac", None, 0.002),
        ("a.mp4", "aac", "mpeg4", 0.002),
        ("a.MOV", "pcm_s16be", "mpeg4", 0.002),
        ("a.mkv", "flac", "mpeg4", 0.002),
        ("a.webm", "libopus", None, 0.002),
        ("a.avi", "pcm_s16le", "mpeg4", 0.002),
        ("a.mts", "ac3", "mpeg2video", 0.01),  # these formats cannot say what the encoder put first
        ("a.mpg", "mp2", "mpeg2video", 0.02),
        ("a.aac", "aac", None, 0.03),
        ("a.wma", "wmav2", None, 0.05),
    ],
)
def test_every_container_gives_its_sound_on_time(tmp_path, name, codec, picture, tolerance):
    options = {"format": "mpegts"} if name == "a.mts" else {}
    path = write_media(tmp_path / name, beep(48000), 48000, codec, picture=picture, **options)
    assert onsets(path) == pytest.approx([2.0], abs=tolerance)
    assert onsets(path, 1.5, 2.5) == pytest.approx([0.5], abs=tolerance)
    assert audio_info(path).seconds == pytest.approx(3.0, abs=0.08)
    with pytest.raises(InputError, match="no stretch"):
        read_audio(path, 2.0, 5.0)


@pytest.mark.parametrize(("name", "clock"), [("a.mp4", 0), ("a.mkv", 0), ("a.ts", 4000)])
def test_the_time_line_is_the_pictures(tmp_path, name, clock):
    path = write_media(tmp_path / name, beep(), RATE, "aac", picture="mpeg2video", delay=0.8, clock=clock)
    assert onsets(path) == pytest.approx([2.8], abs=0.003)


def test_sound_after_a_drop_out_keeps_its_time(tmp_path):
    path = write_media(tmp_path / "a.mkv", beep(), RATE, "aac", picture="mpeg4", hole=(0.5, 1.2))
    assert onsets(path) == pytest.approx([2.0], abs=0.003)


def test_camera_files_that_were_joined_follow_each_other(tmp_path):
    path = write_media(tmp_path / "a.ts", beep(), RATE, "aac", picture="mpeg2video", clock=10)
    path.write_bytes(2 * path.read_bytes())
    assert onsets(path) == pytest.approx([2, 5], abs=0.1)


def test_a_video_has_channels(tmp_path):
    path = write_media(tmp_path / "a.mp4", np.column_stack([beep(at=1), beep()]), RATE, "aac")
    assert [*onsets(path, channel=0), *onsets(path, channel=1)] == pytest.approx([1, 2], abs=0.003)


@pytest.mark.parametrize("channels", [6, 8, 10])
def test_a_recorder_with_many_channels(tmp_path, channels):
    soundfile.write(path := tmp_path / "a.wav", np.outer(beep(), np.arange(channels) == channels - 1), RATE)
    path.write_bytes(path.read_bytes()[:40] + bytes(4) + path.read_bytes()[44:])
    assert (onsets(path, channel=0), onsets(path, channel=channels - 1)) == ([], pytest.approx([2], abs=0.001))


def test_a_silent_film_is_named(tmp_path):
    with pytest.raises(InputError, match="no sound track"):
        read_audio(write_media(tmp_path / "a.mp4", beep(), RATE, None, picture="mpeg4"))


@pytest.mark.parametrize(
    ("name", "options"), [("a.mp4", {}), ("b.mp4", {"movflags": "faststart"}), ("a.mkv", {}), ("a.avi", {})]
)
def test_a_video_that_was_cut_short_is_named(tmp_path, name, options):
    noise = np.random.default_rng(0).uniform(-0.3, 0.3, 3 * RATE)
    path = write_media(tmp_path / name, noise, RATE, "aac", options=options)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(InputError, match=r"truncated|damaged"):
        read_audio(path)


@pytest.mark.parametrize(
    "text",
    [
        "ffconcat version 1.0\nfile other.aac\n",
        "#EXTM3U\n#EXT-X-TARGETDURATION:3\n#EXTINF:3,\nother.aac\n#EXT-X-ENDLIST\n",
    ],
)
@pytest.mark.parametrize("name", ["a.mp4", "a.m3u8"])
def test_a_playlist_opens_no_other_file(tmp_path, monkeypatch, text, name):
    monkeypatch.chdir(tmp_path)
    write_media(tmp_path / "other.aac", beep(), RATE, "aac")
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match="not audio or video"):
        read_audio(tmp_path / name)


def test_an_mp3_file_without_a_length_is_read_to_its_end(tmp_path):
    samples = np.concatenate([np.random.default_rng(0).uniform(-0.1, 0.1, RATE), beep(seconds=9, at=8)])
    soundfile.write(path := tmp_path / "a.mp3", samples, RATE)
    path.write_bytes(path.read_bytes().replace(b"Xing", bytes(4), 1))
    assert onsets(path) == pytest.approx([9], abs=0.1)
    assert audio_info(path).seconds == pytest.approx(10, abs=0.15)


@pytest.mark.parametrize(
    ("name", "codec", "second_rate"),
    [
        ("a.mp3", "libmp3lame", 48000),
        ("a.mp3", "libmp3lame", 22050),
        ("a.opus", "libopus", 48000),
        ("a.ogg", None, 48000),
    ],
)
def test_joined_files_are_read_whole(tmp_path, caplog, name, codec, second_rate):
    path, parts = tmp_path / name, []
    for rate in (48000, second_rate):
        write_media(path, beep(rate), rate, codec) if codec else soundfile.write(path, beep(rate), rate)
        parts.append(path.read_bytes())
    path.write_bytes(parts[0] + parts[1] + parts[1])
    assert onsets(path) == pytest.approx([2, 5, 8], abs=0.25)
    assert not caplog.records


def test_a_truncated_mp3_file_with_a_large_tag_is_named(tmp_path):
    soundfile.write(path := tmp_path / "a.mp3", np.random.default_rng(0).uniform(-0.3, 0.3, 3 * RATE), RATE)
    tag, sound = b"ID3\3\0\0\0\4\0\0" + bytes(4 << 14), path.read_bytes()
    path.write_bytes(tag + sound)
    assert len(read_audio(path)[0]) == 3 * RATE
    path.write_bytes(tag + bytes(3000) + sound[: len(sound) // 2])
    with pytest.raises(InputError, match="truncated"):
        read_audio(path)


@pytest.mark.parametrize("claimed", [0, 2 * RATE])
def test_a_wav_file_with_a_stale_size_is_read_whole(tmp_path, claimed):
    soundfile.write(path := tmp_path / "a.wav", beep(), RATE)
    whole, data = read_audio(path)[0], path.read_bytes()
    path.write_bytes(
        data[:4] + (claimed + 36).to_bytes(4, "little") + data[8:40] + claimed.to_bytes(4, "little") + data[44:]
    )
    np.testing.assert_array_equal(read_audio(path)[0], whole)
    path.write_bytes(data + b"LIST" + (1000).to_bytes(4, "little") + b"x" * 1000)
    np.testing.assert_array_equal(read_audio(path)[0], whole)


def test_a_stale_size_in_other_headers_drops_nothing_in_silence(tmp_path):
    soundfile.write(path := tmp_path / "a.wav", beep(), RATE, format="RF64")
    path.write_bytes(path.read_bytes()[:28] + bytes(16) + path.read_bytes()[44:])
    assert len(read_audio(path)[0]) == 3 * RATE


@pytest.mark.parametrize("claimed", [0, 8, 8 + RATE])
@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24", "ULAW"])
@pytest.mark.parametrize("name", ["a.aiff", "a.au"])
def test_an_aiff_or_au_file_with_a_stale_size_is_read_whole(tmp_path, name, subtype, claimed):
    soundfile.write(path := tmp_path / name, beep(), RATE, subtype)
    whole, data = read_audio(path)[0], bytearray(path.read_bytes())
    for field in [8] if name == "a.au" else [4, data.index(b"COMM") + 10, data.index(b"SSND") + 4]:
        data[field : field + 4] = claimed.to_bytes(4, "big")
    path.write_bytes(data)
    np.testing.assert_array_equal(read_audio(path)[0], whole)
    np.testing.assert_array_equal(read_audio(path, 2, 2.5)[0], whole[2 * RATE : 5 * RATE // 2])
    assert path.read_bytes() == data


def test_a_tag_that_is_not_utf8_does_no_harm(tmp_path):
    with soundfile.SoundFile(path := tmp_path / "a.wav", "w", RATE, 1) as sound:
        sound.title = "cafe"
        sound.write(beep())
    head, mark, rest = path.read_bytes().replace(b"cafe", b"caf\xe9", 1).partition(b"data")
    path.write_bytes(head + mark + bytes(4) + rest[4:])  # a size of 0 sends it to FFmpeg
    assert len(read_audio(path)[0]) == 3 * RATE


def test_a_tag_before_a_wav_file_does_not_make_it_mp3(tmp_path):
    soundfile.write(path := tmp_path / "a.wav", beep(), RATE)
    path.write_bytes(b"ID3\3\0\0\0\0\0\x10" + bytes(16) + path.read_bytes())
    assert onsets(path) == pytest.approx([2], abs=0.001)


def test_a_wav_file_that_ends_a_little_early_is_read_with_a_warning(tmp_path, caplog):
    soundfile.write(path := tmp_path / "a.wav", beep(), RATE)
    path.write_bytes(path.read_bytes()[: -RATE // 5])
    assert len(read_audio(path)[0]) == 2.9 * RATE
    assert "ends 100 ms before" in caplog.text


def test_a_segment_of_a_gsm_file(tmp_path):
    soundfile.write(path := tmp_path / "a.wav", beep(8000), 8000, "GSM610")
    np.testing.assert_array_equal(read_audio(path, 1.5, 2.5)[0], read_audio(path)[0][12000:20000])


@pytest.mark.parametrize(("name", "codec"), [("a.mp4", "aac"), ("a.mkv", "flac"), ("a.ts", "mp2"), ("a.avi", "ac3")])
def test_mutated_videos_are_read_or_refused(tmp_path, name, codec):
    original = write_media(tmp_path / name, beep(seconds=0.3, at=0), RATE, codec, picture="mpeg2video").read_bytes()
    random = np.random.default_rng(0)
    for number in range(25):
        data = np.frombuffer(original, np.uint8).copy()
        data[random.integers(len(data), size=8)] = random.integers(256, size=8)
        (path := tmp_path / f"{number}{name}").write_bytes(data)
        with contextlib.suppress(InputError):
            assert np.isfinite(read_audio(path)[0]).all()


def test_a_wma_file_that_was_cut_between_packets_is_refused(tmp_path):
    path = tmp_path / "a.wma"
    write_media(path, beep(), RATE, "wmav2")
    assert onsets(path) == pytest.approx([2.0], abs=0.1)
    path.write_bytes(path.read_bytes()[: -2 * 3200])
    with pytest.raises(InputError, match="is truncated"):
        read_audio(path)


def test_a_wav_file_that_holds_mp3(tmp_path):
    write_media(tmp_path / "a.wav", beep(), RATE, "libmp3lame")
    assert onsets(tmp_path / "a.wav") == pytest.approx([2.0], abs=0.05)
