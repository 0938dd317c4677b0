"""`adapt-mllr`, `adapt-map`, and `--transforms`, on synthetic speech and against HTK."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import synthetic
from error_counts import count_errors

from asrport.formats.htk.transforms import read_transform
from asrport.model.folder import load_model, save_model


@pytest.fixture(scope="module")
def voices(tmp_path_factory):
    """Two voices that the model was not trained on, with speech to adapt to and to test on."""
    folder = tmp_path_factory.mktemp("voices")
    return [synthetic.write_corpus(folder / str(seed), 16, seed, voices=(0.8, 1.22)) for seed in (3, 4)]


@pytest.fixture(scope="module")
def plain_model(run, toy_train, tmp_path_factory):
    path = tmp_path_factory.mktemp("plain") / "model"
    run(
        "train",
        toy_train.folder,
        "-o",
        path,
        "--no-perturb",
        "--context",
        "mono",
        "--lda",
        0,
        "--no-sat",
        "--densities",
        40,
    )
    return path


@pytest.fixture(scope="module")
def errors(run, voices, toy_lm):
    @cache
    def count(model, *options):
        lines = run("decode", model, voices[1].folder, "--lm", toy_lm, *options).stdout.splitlines()
        return sum(count_errors(voices[1].words[name], words).errors for name, *words in map(str.split, lines))

    return count


@pytest.mark.parametrize("command", [["adapt-map"], ["adapt-mllr", "--map"]])
def test_an_adapted_model_makes_fewer_errors(run, plain_model, voices, errors, tmp_path, command):
    run(*command, plain_model, voices[0].folder, "-o", tmp_path)
    assert errors(tmp_path) < errors(plain_model) / 2
    assert load_model(tmp_path).history[-1].startswith("MAP on")


def test_port_adapts_the_borrowed_model(run, plain_model, voices, errors, tmp_path):
    run("port", voices[0].folder, "--seed", plain_model, "-o", tmp_path)
    assert errors(tmp_path) < errors(plain_model) / 2


def test_decoding_adapts_a_speaker_adaptive_model(toy_model, errors, tmp_path):
    model = load_model(toy_model)
    save_model(replace(model, settings=replace(model.settings, speaker_adaptive=False)), tmp_path)
    assert errors(toy_model) < errors(tmp_path)


def test_speakers_transforms_help_whatever_the_jobs(run, plain_model, voices, errors, tmp_path):
    for jobs in "12":
        said = run("adapt-mllr", plain_model, voices[0].folder, "--per-speaker", "-j", jobs, "-o", tmp_path / jobs)
    assert "wrote 2 transforms" in said.stderr
    assert (tmp_path / "1/v1.mllr").read_bytes() == (tmp_path / "2/v1.mllr").read_bytes()
    assert errors(plain_model, "--transforms", tmp_path / "1") < errors(plain_model) / 2


def test_a_speaker_without_a_transform_is_named_and_the_order_is_kept(run, plain_model, voices, toy_test, tmp_path):
    run("adapt-mllr", plain_model, voices[0].folder, "--per-speaker", "-o", tmp_path)
    for command in (["decode", "--phones", "--format", "mlf"], ["align", "--format", "mlf", "-o", "-"]):
        results = [run(*command, plain_model, toy_test.folder, *more) for more in ([], ["--transforms", tmp_path])]
        before, after = (result.stdout.split("\n.\n")[:-1] for result in results)
        assert "has no transform for v2" in results[1].stderr
        assert [old == new for old, new in zip(before, after, strict=True)] == ["v2-" in old for old in before]


def test_speakers_with_little_speech_are_named(run, plain_model, toy_test, tmp_path):
    said = run("adapt-mllr", plain_model, toy_test.folder, "--per-speaker", "--speakers", "file", "-o", tmp_path)
    assert "too little speech for a full estimate of the means transform; backed off for v0-000 to" in said.stderr


def test_a_transform_file_equals_the_folded_model(run, toy_model, voices, toy_lm, tmp_path):
    adapt = "adapt-mllr", toy_model, voices[0].folder, "--kind", "constrained,means,variances,covariance"
    run(*adapt, "-o", tmp_path / "model")
    run(*adapt, "--unfolded", "-o", tmp_path / "t")
    run("adapt-mllr", toy_model, "--fold", tmp_path / "t", "-o", tmp_path / "later")
    now, later = (load_model(tmp_path / name).mixtures for name in ("model", "later"))
    np.testing.assert_allclose(later.means, now.means, atol=1e-3)
    for command in (["decode", "--lm", toy_lm, "--format", "mlf"], ["align", "--format", "mlf", "-o", "-"]):
        folded = run(*command, tmp_path / "later", voices[1].folder).stdout
        assert run(*command, toy_model, voices[1].folder, "--transforms", tmp_path / "t").stdout == folded
        assert run(*command, toy_model, voices[1].folder).stdout != folded


def test_unsupervised_speakers_of_a_speaker_adaptive_model(run, toy_model, plain_model, toy_test, toy_lm, tmp_path):
    run("adapt-mllr", toy_model, toy_test.folder, "--per-speaker", "--unsupervised", "--lm", toy_lm, "-o", tmp_path)
    steps = read_transform(tmp_path / "v2.mllr", load_model(toy_model).mixtures.dimension)
    assert [step.kind for step in steps] == ["CMLLR", "MLLRMEAN", "MLLRVAR"]
    decode = toy_test.folder, "--lm", toy_lm, "--transforms", tmp_path
    others = read_transform(tmp_path / "v0.mllr", load_model(toy_model).mixtures.dimension)
    assert not any(np.array_equal(one.matrices, other.matrices) for one, other in zip(steps, others, strict=True))
    assert f"made for another model: {toy_model}" in run("decode", plain_model, *decode, code=1).stderr
    assert "has transforms for v0, v1, v2" in run("decode", toy_model, *decode, "--speakers", "file", code=1).stderr


def test_transforms_survive_a_lexicon_with_a_new_phone(run, plain_model, voices, errors, tmp_path):
    lexicon = tmp_path / "lexicon"
    lexicon.write_text((voices[0].folder / "lexicon.txt").read_text("utf-8") + "no\tn o\n", "utf-8")
    run("adapt-mllr", plain_model, voices[0].folder, "--lexicon", lexicon, "--per-speaker", "-o", tmp_path / "t")
    found = errors(plain_model, "--transforms", tmp_path / "t")
    assert errors(plain_model, "--transforms", tmp_path / "t", "--lexicon", lexicon) == found < errors(plain_model) / 2


@pytest.mark.parametrize("options", [["--kind", "weights"], ["--phones"], ["--map", "--unfolded"], ["--prior", "nan"]])
def test_bad_usage(run, options):
    run("adapt-mllr", "model", "corpus", "-o", "out", *options, code=2)


@pytest.mark.parametrize(("kind", "name"), [("means", "wav.mllrmean"), ("constrained", "wav.cmllr")])
def test_global_transforms_equal_herests(run, shared, tmp_path, monkeypatch, kind, name):
    monkeypatch.chdir(golden := shared / "formats/htk-golden")
    run("import", "hmmdefs", "--list", "hmmlist", "-C", "config", "--lexicon", "dict", "-o", tmp_path / "model")
    plain = "--classes", "xforms/global", "--prior", 0, "--silence-weight", 1, "--iterations", 1, "--baum-welch"
    speech = "-S", "wav.scp", "-I", "words.mlf"
    run("adapt-mllr", tmp_path / "model", *speech, "--kind", kind, *plain, "--unfolded", "-o", tmp_path / "t")
    (ours,), (theirs,) = read_transform(tmp_path / "t/all.mllr", 39), read_transform(golden / "xforms" / name, 39)
    assert ours.kind == theirs.kind
    np.testing.assert_allclose(ours.matrices, theirs.matrices, atol=1e-3)
