"""Fixtures for all tests."""

import os
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from click.testing import CliRunner
from hypothesis import settings

from asrport.cli.main import asrport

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
