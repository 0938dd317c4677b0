import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import solve_toeplitz

from asrport.errors import InputError
from asrport.formats.audio.stream import read_audio
from asrport.formats.htk.config import read_config
from asrport.formats.htk.parameter_kind import ParameterKind
from asrport.formats.htk.parameters import Parameters, read_parameters
from asrport.frontend.cepstra import plp_cepstra
from asrport.frontend.front_end import DEFAULT_FRONT_END, FrontEnd
from asrport.frontend.qualifiers import compute_deltas

NOISE = (np.random.default_rng(0).normal(0, 1000, 8000) * np.linspace(0.1, 2, 8000)).astype(np.float32)
BUB = FrontEnd.from_config(read_config(Path(__file__).parents[2] / "recipes/configs/bub.conf"))


def front_end(kind, **keys):
    return FrontEnd.from_config({"TARGETKIND": kind, **{key: str(value) for key, value in keys.items()}})


KALDI, PIZZA = "htk_features/kaldi/", "htk_features/pizza/"
HCOPY = [
    *(("htk-golden/config", f"htk-golden/wav/u{i:02}.wav", f"htk-golden/mfc/u{i:02}.mfc") for i in range(1, 13)),
    *((f"{KALDI}hcopy{i}.conf", f"{KALDI}test.wav", f"{KALDI}test.wav.fea_htk.{i}") for i in range(1, 7)),
    *((f"{KALDI}fbank{i}.conf", f"{KALDI}test.wav", f"{KALDI}test.wav.fbank_htk.{i}") for i in range(1, 5)),
    (f"{KALDI}plp1.conf", f"{KALDI}test.wav", f"{KALDI}test.wav.plp_htk.1"),
    (f"{PIZZA}scp_config/wav_config", f"{PIZZA}data/train/s1.wav", f"{PIZZA}data/mfc/s1.mfc"),
]


@pytest.mark.parametrize("names", HCOPY, ids=[names[2] for names in HCOPY])
def test_equals_hcopy(shared, names):
    config, audio, answer = (shared / "formats" / name for name in names)
    ours, theirs = FrontEnd.from_config(read_config(config)), read_parameters(answer)
    assert ours.kind == str(theirs.kind)
    np.testing.assert_allclose(ours.compute(*read_audio(audio)), theirs.frames, atol=1e-3)


def test_real_configs_load_without_warnings(shared, caplog):
    paths = sorted((shared / "formats/htk_config").rglob("*config"))
    found = [FrontEnd.from_config(read_config(path)) for path in paths]
    assert [each.sample_rate for each in found] == [11025, 16000, 8000, None, None]
    assert [each.dimension for each in found] == [39, 39, 39, 25, 26]
    assert found[0].frame_step == 110 / 11025
    assert not caplog.records


VARIED = [
    DEFAULT_FRONT_END,
    BUB,
    front_end("PLP_0_D_A_T_Z", USEPOWER="T", SOURCERATE=907.029478),
    front_end("MFCC_E_D_N_Z", DYNAMICRANGE=50, SOURCEFORMAT="NOHEAD", SOURCERATE=625),
    front_end("MELSPEC_E", WARPFREQ=1.1, WARPLCUTOFF=300, WARPUCUTOFF=3000),
    front_end("FBANK_E_D", FRONTEND="python_speech_features"),
]


@pytest.mark.parametrize("each", VARIED, ids=lambda each: each.kind)
def test_round_trips_and_shapes(each):
    assert len({each, FrontEnd.from_config(each.to_config()), pickle.loads(pickle.dumps(each))}) == 1
    for samples, count in [(NOISE, 48), (NOISE[:420], 1), (NOISE[:100], 0), (NOISE[:0], 0), (0 * NOISE, 48)]:
        frames = each.compute(samples, 16000)
        assert (frames.shape, frames.dtype) == ((count, each.dimension), np.float32)
        assert frames.flags.c_contiguous
        assert np.isfinite(frames).all()


@pytest.mark.parametrize("each", VARIED, ids=lambda each: each.kind)
def test_blocks_make_no_difference(each):
    pieces = each.uncentred(np.split(NOISE, [10, 1234, 1234, 5000]), 16000)
    np.testing.assert_allclose(pieces, each.uncentred([NOISE], 16000), rtol=1e-4, atol=1e-3)


def test_a_tone_lands_in_the_same_filter_at_any_rate():
    bank = front_end("FBANK", SOURCERATE=625, NUMCHANS=26)
    centres = 700 * ((1 + 8000 / 700) ** (np.arange(1, 27) / 27) - 1)
    for rate in (8000, 16000, 44100):
        tone = 1000 * np.sin(2 * np.pi * centres[9] * np.arange(rate) / rate)
        assert set(bank.compute(tone, rate).argmax(axis=1)) == {9}


def test_z_spares_the_energy_and_n_drops_it():
    plain, centred = (front_end(kind).compute(NOISE, 16000) for kind in ("MFCC_E_D", "MFCC_E_D_Z"))
    np.testing.assert_allclose(centred[:, :12], plain[:, :12] - plain[:, :12].mean(axis=0), atol=1e-4)
    np.testing.assert_array_equal(centred[:, 12:], plain[:, 12:])
    assert plain[:, 12].max() == 1
    np.testing.assert_array_equal(front_end("MFCC_E_D_N").compute(NOISE, 16000), np.delete(plain, 12, axis=1))


@pytest.mark.parametrize("simple", [False, True])
def test_differences_of_a_ramp_are_its_slope(simple):
    slopes = compute_deltas(3 * np.arange(10, dtype=np.float32)[:, None], 2, simple)
    np.testing.assert_allclose(slopes[2:-2], 3, rtol=1e-6)
    assert slopes[0, 0] == pytest.approx(1.5)


@pytest.mark.parametrize("count", [1, 2, 50])
def test_differences_agree_with_numpy(count):
    frames = np.random.default_rng(0).normal(size=(count, 13)).astype(np.float32)
    padded = np.pad(frames, ((3, 3), (0, 0)), "edge")
    expected = sum(lag * padded[3 + lag :][:count] for lag in range(-3, 4)) / 28
    np.testing.assert_allclose(compute_deltas(frames, 3), expected, atol=1e-6)


def test_plp_is_the_cepstrum_of_the_all_pole_fit():
    spectrum = np.random.default_rng(0).uniform(1, 100, (1, 20)).astype(np.float32)
    lags = np.fft.irfft(np.pad(spectrum[0], 1, "edge").astype(float))[:9]
    predictor = solve_toeplitz(lags[:8], lags[1:])
    cepstrum = np.fft.irfft(-2 * np.log(np.abs(np.fft.rfft([1, *-predictor], 4096))))
    expected = [*cepstrum[1:13], np.log(lags[0] - predictor @ lags[1:])]
    flat_loudness = np.full(20, 1e9)
    np.testing.assert_allclose(plp_cepstra(spectrum, flat_loudness, 1, 8, 12)[0], expected, atol=1e-5)


@pytest.mark.parametrize("power", "TF")
def test_dynamic_range_fills_silence_whatever_the_gain(power):
    samples = np.concatenate([np.zeros(4000, np.float32), NOISE])
    bank = front_end("MELSPEC", DYNAMICRANGE=40, USEPOWER=power).compute(samples, 16000)
    assert (10 if power == "T" else 20) * np.log10(bank.mean(axis=1).max() / bank[0]) == pytest.approx(40, abs=1)
    cepstra = front_end("MFCC_0_E_Z", DYNAMICRANGE=40, USEPOWER=power)
    np.testing.assert_allclose(cepstra.compute(samples / 1000, 16000), cepstra.compute(samples, 16000), atol=1e-3)


@pytest.mark.parametrize(("rate", "size"), [(16000, 512), (48000, 2048)])
def test_python_speech_features_gives_the_librarys_numbers(rate, size):
    from python_speech_features import mfcc

    ours = front_end("MFCC_0", FRONTEND="python_speech_features", WINDOWSIZE=250000, NUMCHANS=26).compute(NOISE, rate)
    theirs = mfcc(NOISE, rate, nfft=size, appendEnergy=False, winfunc=np.hamming)
    np.testing.assert_allclose(ours, np.roll(theirs[:-1], -1, axis=1), atol=1e-3)


def test_bub_forgets_a_change_of_channel():
    assert (BUB.dimension, BUB.static_dimension, BUB.sample_rate) == (51, 25, 8000)
    samples = np.tile(NOISE, 20)
    louder = np.concatenate([samples[:32000], 10 * samples[32000:]])
    gap = (BUB.compute(louder, 8000) - BUB.compute(samples, 8000))[:, :24].mean(axis=1)
    assert gap[600] == pytest.approx(np.log(10) / np.e, rel=0.05)  # one time constant after the change
    assert abs(gap[-1]) < 0.01


def stored(kind):
    return Parameters(front_end(kind).compute(NOISE, 16000), ParameterKind.parse(kind), 0.01)


@pytest.mark.parametrize(
    ("source", "target"),
    [("MFCC_0", "MFCC_0_D_A"), ("MFCC_0_E_D_A", "MFCC_E"), ("MFCC_0_D", "MFCC_0_D_N"), ("MFCC_E_D_N", "MFCC_E_D_A_N")],
)
def test_stored_frames_convert_to_what_audio_gives(source, target):
    np.testing.assert_allclose(front_end(target).converted(stored(source)), stored(target).frames, atol=1e-5)


@pytest.mark.parametrize(
    ("source", "target", "cause"),
    [
        ("FBANK", front_end("PLP"), "another sort"),
        ("MFCC", front_end("MFCC_0"), "_0 is not in"),
        ("MFCC_Z", front_end("MFCC"), "mean has been"),
        ("MFCC_E_D_N", front_end("MFCC_E_D"), "dropped the energy"),
        ("MFCC", front_end("MFCC", NUMCEPS=10), "12 values"),
        ("MFCC", front_end("MFCC", TARGETRATE=50000), "every 10 ms"),
    ],
)
def test_impossible_conversions_say_why(source, target, cause):
    with pytest.raises(InputError, match=cause):
        target.converted(stored(source))


@pytest.mark.parametrize(
    ("kind", "keys", "cause"),
    [
        ("MFC", {}, "not a parameter kind"),
        ("MFCC_A", {}, "_A needs _D"),
        ("FBANK_0", {}, "no c0"),
        ("USER", {}, "USERSIZE"),
        ("MFCC", {"WINDOWSIZE": 25}, "100 ns"),
        ("MFCC", {"SOURCERATE": 16000}, "100 ns"),
        ("MFCC", {"NUMCHANS": 20.5}, "whole number"),
        ("MFCC", {"PREEMCOEF": "0,97"}, "PREEMCOEF"),
        ("MFCC", {"MATTRANFN": "lda"}, "MATTRANFN"),
        ("MFCC", {"SOURCERATE": 1250, "HIFREQ": 8000}, "no band"),
    ],
)
def test_bad_settings_are_named(kind, keys, cause):
    with pytest.raises(InputError, match=cause):
        front_end(kind, **keys)


def test_ignored_keys_are_named(caplog):
    assert front_end("MFCC", NUMCHAN=26, HWAVEFILTER="sox $ -", V1COMPAT="F", TRACE=1) == front_end("MFCC")
    assert caplog.messages == [
        "NUMCHAN is unknown and is ignored; is it NUMCHANS?",
        "HWAVEFILTER is ignored: commands in files are never run",
    ]


KEYS = sorted({key for each in VARIED for key in each.to_config()} | {"LOFREQ", "HIFREQ", "LPCORDER", "CHANNELWINDOW"})
VALUES = ["", "0", "-1", "1", "2", "13", "40", "1000", "1e4", "1e7", "1e99", "nan", "T", "PLP_0", "bub"]


@settings(max_examples=200)
@given(st.sampled_from(VARIED), st.dictionaries(st.sampled_from(KEYS), st.sampled_from(VALUES), max_size=2))
def test_any_config_works_or_is_refused(each, changes):
    try:
        frames = FrontEnd.from_config(each.to_config() | changes).compute(NOISE[:1600], 16000)
    except InputError:
        return
    assert np.isfinite(frames).all()


def test_schultz_adds_the_zero_crossing_rate_to_htks_cepstra():
    config = read_config(Path(__file__).parents[2] / "recipes/configs/schultz.conf")
    schultz = FrontEnd.from_config(config)
    tone = (3000 + 1000 * np.sin(2 * np.pi * 1000 * np.arange(8000) / 16000 + 0.1)).astype(np.float32)
    np.testing.assert_allclose(schultz.compute(tone, 16000)[:, 14], 2 * 1000 / 16000, atol=0.003)
    frames = schultz.compute(NOISE, 16000)
    plain = FrontEnd.from_config({**config, "FRONTEND": "htk", "TARGETKIND": "MFCC_E_D_A_Z"})
    np.testing.assert_array_equal(np.delete(frames, 14, axis=1), plain.compute(NOISE, 16000))
    np.testing.assert_allclose(schultz.centre(schultz.uncentred(np.array_split(NOISE, 37), 16000)), frames, atol=1e-4)
    assert schultz.compute(NOISE[:100], 16000).shape == (0, schultz.dimension) == (0, 43)
