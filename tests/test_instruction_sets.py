"""The instruction set is chosen once in a process, so the kernels' tests run again in another for each lower one."""

import os
import subprocess
import sys

import pytest

from asrport._native import scoring

LEVELS = ["portable", "avx2", "avx512"]
KERNEL_TESTS = [
    "tests/model/hmm/test_mixtures.py",
    "tests/model/hmm/test_projection.py",
    "tests/training/test_moments.py",
    "tests/search/test_graph.py",
]
RUNNER = """
import sys, pytest
from asrport._native import scoring
assert scoring.instruction_set() == sys.argv[1]
sys.exit(pytest.main(["-q", "-k", "not test_graph or transcript", *sys.argv[2:]]))
"""


@pytest.mark.parametrize("level", LEVELS[: LEVELS.index(scoring.instruction_set())])
def test_the_kernels_agree_with_their_twins(level, pytestconfig):
    command, environment = [sys.executable, "-c", RUNNER, level, *KERNEL_TESTS], os.environ | {"ASRPORT_SIMD": level}
    result = subprocess.run(command, env=environment, cwd=pytestconfig.rootpath, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
