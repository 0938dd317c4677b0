"""A real Dask cluster of two worker processes on the loopback interface."""

import os
import signal
import socket
import sys
from pathlib import Path

import pytest
from folders import contents

from asrport.errors import InputError
from asrport.formats.text import decode, legacy_encoding
from asrport.workers.threads import Workers

distributed = pytest.importorskip("distributed")

import dask.config  # noqa: E402
from cluster_tasks import Parcel, blas_threads, term  # noqa: E402

from asrport.workers.cluster import connected  # noqa: E402


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
        "local_directory": str(tmp_path_factory.mktemp("dask")),
    }
    settings = {
        "distributed.nanny.pre-spawn-environ": {},  # or Dask would limit BLAS for us
        "distributed.scheduler.active-memory-manager.start": False,  # it may drop the copy of a worker that idles
        "distributed.worker.profile.enabled": False,
    }
    with pytest.MonkeyPatch.context() as patch, dask.config.set(settings):
        patch.setenv("OPENBLAS_NUM_THREADS", "2")
        with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
            yield cluster.scheduler_address


@pytest.fixture
def cluster(address):
    with connected(address) as cluster:
        yield cluster


def test_each_worker_gets_the_shared_value_once_and_has_one_blas_thread(cluster, tmp_path):
    assert list(cluster.map(blas_threads, Parcel(tmp_path / "log"), range(30))) == [{1}] * 30
    unpacked_by = (tmp_path / "log").read_text().split()
    assert 1 <= len(unpacked_by) == len(set(unpacked_by)) <= 2
    assert list(cluster.map(blas_threads, None, [])) == []


def test_a_worker_sees_the_encoding_and_its_input_error_comes_back(cluster):
    with pytest.raises(InputError, match="legacy code page"):
        cluster.sum(decode, b"\xf9", [Path("words")] * 2)
    token = legacy_encoding.set("cp1250")
    assert list(cluster.map(decode, b"\xf9", [Path("words")])) == ["ů"]
    legacy_encoding.reset(token)


@pytest.mark.parametrize("command", ["accumulate", "port", "decode", "align"])
def test_commands_give_the_same_bytes_from_any_directory(
    command, address, run, toy_model, toy_test, toy_lm, tmp_path, monkeypatch
):
    monkeypatch.chdir(toy_test.folder.parent)
    monkeypatch.setenv("ASRPORT_CACHE", str(tmp_path / "cache"))
    arguments = {
        "accumulate": (toy_model, "test", "--baum-welch"),
        "port": ("test", "--seed", toy_model),
        "decode": (toy_model, "test", "--lm", toy_lm),
        "align": (toy_model, "test", "--format", "mlf"),
    }
    run(command, *arguments[command], "--scheduler", address, "--strict", "-o", tmp_path / "cluster")
    run(command, *arguments[command], "--jobs", 1, "-o", tmp_path / "thread")
    assert contents(tmp_path / "cluster") == contents(tmp_path / "thread")


def test_workers_add_in_the_order_of_threads_though_one_is_killed(cluster, tmp_path):
    fuse = tmp_path / "fuse"
    expected = Workers(2).sum(term, fuse, range(27))
    fuse.touch()
    total = cluster.sum(term, fuse, range(27))
    assert not fuse.exists()
    assert total.text == expected.text and os.getpid() not in total.adders


def test_a_cluster_that_is_not_there_is_named(run, toy_model, toy_test, tmp_path, monkeypatch):
    arguments = "accumulate", toy_model, toy_test.folder, "-o", tmp_path / "statistics"
    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": "100ms"}):
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert f"no Dask scheduler answers at {address}" in run(*arguments, "--scheduler", address, code=1).stderr
        assert "not both" in run(*arguments, "--scheduler", address, "--slurm", 2, code=2).stderr


@pytest.mark.skipif(sys.platform != "linux", reason="needs a shell, and a loopback interface called lo")
def test_what_slurm_refuses_is_one_error(run, tmp_path, monkeypatch):
    arguments = "accumulate", "model", "corpus", "-o", "statistics", "--slurm", 2
    on_interrupt = signal.getsignal(signal.SIGINT)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert "sbatch is not on the PATH" in run(*arguments, code=1).stderr
    assert signal.getsignal(signal.SIGINT) is on_interrupt
    (tmp_path / "sbatch").write_text("#!/bin/sh\necho 'no such queue' >&2; exit 1\n")
    (tmp_path / "sbatch").chmod(0o755)
    with dask.config.set({"jobqueue.slurm.interface": "lo"}):
        assert "Error: no job was started (no such queue)" in run(*arguments, code=1).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["sbatch"]
