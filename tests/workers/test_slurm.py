"""Slurm's commands are shell scripts here, and a job's worker runs on the loopback interface."""

import os
import sys
from pathlib import Path

import pytest

from asrport.errors import InputError

pytest.importorskip("dask_jobqueue")
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs a shell, and a loopback interface called lo")

import dask.config  # noqa: E402

from asrport.workers import slurm  # noqa: E402

SUBMIT = 'echo >> submitted; id=$(wc -l < submitted); echo "Submitted batch job $id"\n'


@pytest.fixture
def fake(tmp_path, monkeypatch):
    def install(**scripts):
        for name, script in ({"scancel": ""} | scripts).items():
            (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
            (tmp_path / name).chmod(0o755)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr(slurm, "_POLL_SECONDS", 0.05)
    with dask.config.set({"jobqueue.slurm.interface": "lo", "jobqueue.slurm.local-directory": str(tmp_path)}):
        yield install


def powers(jobs):
    with slurm.on_slurm(jobs, 1) as workers:
        return list(workers.map(pow, 2, range(4)))


def submitted():
    return Path("submitted").read_text().count("\n")


def test_a_job_that_dies_before_it_connects_is_replaced(fake):
    start = 'if [ $id = 2 ]; then cp "$1" job; setsid bash job > log 2>&1 & echo $! > pid; fi'
    stop = 'if [ "$1" = 2 ]; then kill -9 -$(cat pid); fi'
    fake(sbatch=SUBMIT + start, squeue="if [ -f pid ]; then echo 2; fi", scancel=stop)
    assert (powers(1), submitted()) == ([1, 2, 4, 8], 2)


def test_jobs_that_always_die_end_the_command(fake):
    fake(sbatch=SUBMIT, squeue="echo 'slurm_load_jobs error: Invalid job id specified' >&2; exit 1")
    with pytest.raises(InputError, match=r"keep ending before they connect; see slurm-\d.out"):
        powers(1)
    assert submitted() == 3


def test_lasting_refusals_end_the_command(fake, monkeypatch):
    monkeypatch.setattr(slurm, "_MOST_REFUSED_POLLS", 3)
    fake(sbatch="if [ -f submitted ]; then echo 'account expired' >&2; exit 1; fi\n" + SUBMIT, squeue="")
    with pytest.raises(InputError, match="account expired"):
        powers(1)


def test_a_job_is_not_given_up_while_it_is_queued_or_slurm_is_silent(fake):
    fake(squeue="echo 12")
    assert slurm._ended(["1", "12"]) == ["1"]
    fake(squeue="echo 'Unable to contact slurm controller' >&2; exit 1")
    assert slurm._ended(["1", "12"]) == []
