"""Each test has a cache of its own, and no encoder loaded."""

import os

import pytest

from asrport.frontend.encoder import loading

os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("ASRPORT_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("ASRPORT_ENCODER", raising=False)
    monkeypatch.setattr(loading, "_loaded", {})
    return tmp_path / "cache/encoders"
