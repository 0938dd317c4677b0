from pathlib import Path

import numpy as np
import pytest
import soundfile

from asrport.formats.audio.stream import read_audio
from asrport.formats.htk.parameters import read_parameters
from asrport.model.folder import load_model


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("config").write_text("TARGETKIND = MFCC_0_D_Z\nTARGETRATE = 100000\n")
    for seed, name in enumerate(["in/ann/one.wav", "in/ann/two.flac", "in/bob/one.wav"]):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(name, np.random.default_rng(seed).normal(0, 0.02 * (1 + seed), 8000), 16000)


def frames(name):
    return read_parameters(Path(name)).frames


def test_a_file_a_pipe_a_script_and_a_corpus_agree(run):
    run("features", "-C", "config", "in/bob/one.wav", "single.mfc")
    expected = Path("single.mfc").read_bytes()
    assert run("features", "-C", "config", "-", "-", stdin=Path("in/bob/one.wav").read_bytes()).stdout_bytes == expected
    Path("pairs").write_text("in/bob/one.wav a/b.mfc\nin/gone.wav c.mfc\nin/bob/one.wav[0,3999] d.mfc\n")
    assert "1 utterance left out" in run("features", "-C", "config", "-S", "pairs").stderr
    run("features", "-C", "config", "in", "out")
    assert Path("a/b.mfc").read_bytes() == Path("out/bob/one.mfc").read_bytes() == expected
    assert (frames("single.mfc").shape, frames("d.mfc").shape) == ((48, 26), (23, 26))


def test_a_second_config_sets_speaker_means_and_compression(run):
    Path("more").write_text("CMNSCOPE = speaker\nSAVECOMPRESSED = T\n")
    run("features", "-C", "config", "-C", "more", "in", "out")
    one, two = frames("out/ann/one.mfc")[:, 12].mean(), frames("out/ann/two.mfc")[:, 12].mean()
    assert one == pytest.approx(-two, abs=1e-3)
    assert one < -1
    assert Path("out/ann/one.mfc").stat().st_size == 12 + (48 + 4) * 26 * 2 + 2


def test_a_model_gives_its_projected_frames(run):
    sample = Path(__file__).parents[1] / "samples/model-1"
    run("features", "--model", sample, "in/bob/one.wav", "a.fea")
    model, written = load_model(sample), read_parameters(Path("a.fea"))
    assert (str(written.kind), written.frames.shape[1]) == ("USER", len(model.variance_floor))
    expected = model.project(model.front_end.compute(*read_audio(Path("in/bob/one.wav"))))
    np.testing.assert_array_equal(written.frames, expected)


def test_recordings_are_never_overwritten(run):
    before = Path("in/bob/one.wav").read_bytes()
    assert "left alone" in run("features", "-C", "config", "in/ann/one.wav", "in/bob/one.wav", code=1).stderr
    assert Path("in/bob/one.wav").read_bytes() == before


def test_bad_input_and_bad_usage(run):
    assert "gone.wav: cannot be read" in run("features", "-C", "config", "gone.wav", "a.mfc", code=1).stderr
    run("features", "in", "out", code=2)
    run("features", "-C", "config", "in", code=2)


@pytest.mark.parametrize(("period", "names"), [(625, "hcopy.conf file.htk"), (1250, "8k/hcopy8k.conf 8k/file8k.htk")])
def test_headerless_audio_equals_hcopy(run, shared, period, names):
    config, answer = (shared / "formats/htk_features/pyhtk" / name for name in names.split())
    Path("raw").write_text(f"SOURCEFORMAT = NOHEAD\nSOURCERATE = {period}\n")
    run("features", "-C", config, "-C", "raw", config.with_name("file.raw"), "a.mfc")
    assert Path("a.mfc").read_bytes()[:12] == answer.read_bytes()[:12]
    np.testing.assert_allclose(frames("a.mfc"), frames(answer), atol=1e-3)
