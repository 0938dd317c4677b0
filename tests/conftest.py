"""Fixtures for all tests."""

import os
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
import synthetic
from asrport.cli.main import asrport
from click.testing import CliRunner
from hypothesis import settings
from tiny_encoder import tiny_encoder

settings.register_profile("quick", max_examples=30, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    os.environ["ASRPORT_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def shared():
    """The folder of real speech and other tools' files. Tests that ask for it are skipped without it."""
    folder = Path(os.environ.get("ASRPORT_SHARED", Path(__file__).resolve().parents[2] / "shared"))
    if not (folder / "formats").is_dir():
        pytest.skip("needs the folder of real data")
    return folder


@pytest.fixture(scope="session")
def run():
    """Run `asrport` with these arguments, check its exit code, and return click's result."""

    def invoke(*arguments, code=0, stdin=None):
        result = CliRunner().invoke(asrport, [str(a) for a in arguments], input=stdin, catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return invoke


@pytest.fixture(scope="session")
def toy_train(tmp_path_factory):
    """Sixty utterances of the synthetic toy language. Tests must not change them."""
    return synthetic.write_corpus(tmp_path_factory.mktemp("toy") / "train", 60, seed=1)


@pytest.fixture(scope="session")
def toy_test(tmp_path_factory):
    return synthetic.write_corpus(tmp_path_factory.mktemp("toy") / "test", 12, seed=2)


@pytest.fixture(scope="session")
def toy_lm(run, toy_train, tmp_path_factory):
    path = tmp_path_factory.mktemp("toy") / "lm.arpa"
    run("lm", toy_train.folder, "--order", 2, "-o", path)
    return path


@pytest.fixture(scope="session")
def toy_model(run, toy_train, tmp_path_factory):
    """The folder of a triphone model trained on `toy_train`."""
    path = tmp_path_factory.mktemp("toy") / "model"
    run("train", toy_train.folder, "-o", path, "--no-perturb", "--leaves", 45, "--densities", 120)
    return path


@pytest.fixture(scope="session")
def toy_encoder(tmp_path_factory):
    """The folder of a tiny encoder with random weights."""
    return tiny_encoder(tmp_path_factory.mktemp("toy") / "encoder")


@pytest.fixture(scope="session")
def toy_neural(run, toy_train, toy_encoder, tmp_path_factory):
    """The folder of a model on `toy_encoder`."""
    path = tmp_path_factory.mktemp("toy") / "neural"
    sizes = "--leaves", 45, "--densities", 120, "--lda", 16, "--no-network"
    run("train", toy_train.folder, "--encoder", toy_encoder, "-o", path, *sizes)
    return path
