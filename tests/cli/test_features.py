from pathlib import Path

import numpy as np
import pytest
import soundfile

from asrport.corpus.feature_files import write_many
from asrport.corpus.features import extract
from asrport.corpus.read import read_corpus
from asrport.errors import Skipped
from asrport.formats.audio.stream import read_audio
from asrport.formats.htk.config import read_config
from asrport.formats.htk.parameters import read_parameters
from asrport.frontend.front_end import FrontEnd
from asrport.model.folder import load_model
from asrport.workers.job import Job
from asrport.workers.threads import Workers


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


def test_a_file_keeps_its_mean_if_the_speakers_is_wanted(run, caplog):
    Path("more").write_text("CMNSCOPE = speaker\n")
    front_end = FrontEnd.from_config(read_config(Path("config")) | {"CMNSCOPE": "speaker"})

    def read(folder):
        return [
            one.frames() for one in extract(front_end, read_corpus(Path(folder), Skipped()).utterances, Job(Workers(1)))
        ]

    for name in ("ann/one.wav", "ann/two.flac", "bob/one.wav"):
        run("features", "-C", "config", "-C", "more", f"in/{name}", Path("kept", name).with_suffix(".mfc"))
        run("features", "-C", "config", f"in/{name}", Path("lost", name).with_suffix(".mfc"))
    run("features", "-C", "config", "-C", "more", "in", "whole")
    np.testing.assert_allclose(read("kept"), read("in"), atol=1e-4)
    np.testing.assert_allclose(read("whole"), read("in"), atol=1e-4)
    assert "own mean" not in caplog.text
    read("lost")
    assert "own mean" in caplog.text


def test_a_corpus_leaves_a_corpus(run):
    def rows(folder):
        return [(one.id, one.speaker, one.words) for one in read_corpus(Path(folder), Skipped()).utterances]

    Path("in/ann/one.txt").write_text("Kůň, ano")
    Path("in/lexicon.txt").write_text("ano a n o\n")
    run("features", "-C", "config", "in", "out")
    assert rows("out") == rows("in") and Path("out/lexicon.txt").read_text() == "ano a n o\n"
    Path("in/ann/one.txt").write_text("ne")
    assert not run("features", "-C", "config", "in", "out", "-q").stderr
    run("features", "-C", "config", "in/ann/two.flac", "out")
    assert rows("out") == [*rows("in"), ("two", "two", None)]
    Path("out/text").write_text("ann/one mine\n")
    assert "left alone" in run("features", "-C", "config", "in", "out").stderr
    assert Path("out/text").read_text() == "ann/one mine\n"
    assert "gets no wav.scp" in run("features", "-C", "config", "in", "in").stderr
    assert not Path("in/wav.scp").exists()


def test_a_new_folder_appears_only_when_it_is_whole(run, monkeypatch):
    def interrupted(*arguments):
        write_many(*arguments)
        raise KeyboardInterrupt

    monkeypatch.setattr("asrport.corpus.feature_corpus.write_many", interrupted)
    run("features", "-C", "config", "in", "out", code=1)
    assert sorted(path.name for path in Path().iterdir()) == ["config", "in"]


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
