"""The advice for a missing package."""

import sys

import pytest

from asrport import extras

METADATA = """Name: asrport
Requires-Dist: numpy>=1.26
Requires-Dist: onnx>=1.16; extra == "neural-runtime"
Requires-Dist: asrport[neural-runtime]; extra == "neural"
Requires-Dist: jax>=0.4; extra == "neural"
"""
PYTHON = r"C:\Users\Ana María\venv\python.exe"


@pytest.mark.parametrize(
    ("has_pip", "installer", "command"),
    [
        (True, "pip", f'"{PYTHON}" -m pip install --prefer-binary'),
        (False, "uv", f'uv pip install --python "{PYTHON}"'),
        (False, "pip", f'pip --python "{PYTHON}" install --prefer-binary'),
    ],
)
def test_the_command_fits_the_installation(monkeypatch, has_pip, installer, command):
    monkeypatch.setattr(sys, "executable", PYTHON)
    monkeypatch.setattr(extras, "find_spec", lambda _: has_pip)
    monkeypatch.setattr(extras, "_distribution_file", {"METADATA": METADATA, "INSTALLER": installer}.get)
    assert extras.install_remedy("neural") == f'add the extra neural with `{command} "onnx>=1.16" "jax>=0.4"`'
