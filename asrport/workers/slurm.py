"""A Dask cluster of Slurm jobs that lasts for one command."""

import asyncio
import os
import shutil
import signal
import ssl
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import cryptography  # noqa: F401  # Dask would miss it only when it makes the key
import dask.config
from distributed.core import Status
from distributed.security import Security

from asrport.errors import InputError, log
from asrport.workers.cluster import Cluster, connected, quieten_dask

_on_interrupt = signal.getsignal(signal.SIGINT)
from dask_jobqueue.slurm import SLURMCluster, SLURMJob  # noqa: E402

signal.signal(signal.SIGINT, _on_interrupt)  # that import makes Ctrl-C look like success

_THREADS = 4
_GIGABYTES_A_THREAD = 2
_POLL_SECONDS = 10
_SQUEUE_SECONDS = 30
_RETRIES_A_JOB = 2
_MOST_REFUSED_POLLS = 60  # long enough for Slurm's controller to restart
_LOOPBACK = "127.0.0.1:0"  # Dask serves status pages even without a dashboard
_SETTINGS = "check Dask's jobqueue.slurm settings"


class _Job(SLURMJob):
    """Keeps sbatch's refusal instead of raising it, after which Dask could not close the cluster."""

    refusal = ""
    has_connected = False

    async def start(self) -> None:
        try:
            await super().start()  # type: ignore[no-untyped-call]
        except RuntimeError as error:
            self.refusal = " ".join(str(error).rpartition("stderr:")[2].split()) or "sbatch failed"
            self.status = Status.running

    async def close(self) -> None:
        await super().close()  # type: ignore[no-untyped-call]
        self.status = Status.closed


class _Security(Security):
    """Dask hangs up without notice, and OpenSSL's alert about that can meet a broken pipe.

    Python 3.14 then reports this error on the thread's other connections too. Messages carry their length, so one
    that is cut short is noticed without the alert.
    """

    def _get_tls_context(self, tls: Any, purpose: Any) -> Any:
        context = super()._get_tls_context(tls, purpose)  # type: ignore[no-untyped-call]
        context.options |= getattr(ssl, "OP_IGNORE_UNEXPECTED_EOF", 0)
        return context


@contextmanager
def on_slurm(jobs: int, threads: int | None) -> Iterator[Cluster]:
    """Yield a cluster of `jobs` Slurm jobs, which are replaced as they end and cancelled when the block does."""
    if not shutil.which("sbatch"):
        raise InputError("sbatch is not on the PATH", "use --slurm on a machine that can submit jobs")
    quieten_dask()
    with _temporary_keys() as security, _empty_cluster(threads, security) as cluster:
        cluster.scale(jobs=jobs)
        if len(refusals := cluster.sync(_submit_missing_jobs, cluster)) == jobs:
            raise InputError(f"no job was started ({refusals[0]})", _SETTINGS)
        keeper = _Keeper(cluster, jobs)
        replacing = asyncio.run_coroutine_threadsafe(keeper.run(), cluster.loop.asyncio_loop)
        try:
            with connected(cluster, keeper.check) as workers:
                yield workers
        finally:
            replacing.cancel()


@contextmanager
def _temporary_keys() -> Iterator[Security]:
    """Yield TLS settings with a temporary key, which the jobs read from the working directory.

    Whoever reaches a scheduler can run code through it, so ours demands the key.
    """
    made = Security.temporary()  # type: ignore[no-untyped-call]
    with TemporaryDirectory(prefix=".asrport-", dir=Path.cwd()) as folder:
        key, certificate = Path(folder, "key"), Path(folder, "certificate")
        key.write_text(made.tls_worker_key)
        certificate.write_text(made.tls_worker_cert)
        files = {"tls_ca_file": str(certificate)}
        for role in ("client", "scheduler", "worker"):
            files |= {f"tls_{role}_key": str(key), f"tls_{role}_cert": str(certificate)}
        yield _Security(require_encryption=True, **files)  # type: ignore[no-untyped-call]


def _empty_cluster(threads: int | None, security: Security) -> Any:
    settings = dask.config.get("jobqueue.slurm")
    threads = threads or settings["cores"] or _THREADS
    try:
        return SLURMCluster(
            job_cls=_Job,  # type: ignore[arg-type]
            job_name="asrport",
            cores=threads,
            processes=1,
            memory=settings["memory"] or f"{_GIGABYTES_A_THREAD * threads} GB",
            security=security,
            worker_extra_args=["--no-dashboard", "--dashboard-address", _LOOPBACK, *settings["worker-extra-args"]],
            scheduler_options={"dashboard": False, "dashboard_address": _LOOPBACK, **settings["scheduler-options"]},
        )
    except (RuntimeError, ValueError) as error:
        raise InputError(f"no scheduler was started ({error})", _SETTINGS) from None


async def _submit_missing_jobs(cluster: Any) -> list[str]:
    """Submit the missing jobs, and return the reasons for any that were refused, which count as missing again."""
    await cluster
    refused = {name: job for name, job in cluster.workers.items() if job.refusal}
    for name in refused:
        await cluster.workers.pop(name).close()
    return [job.refusal for job in refused.values()]


class _Keeper:
    """Replaces the jobs that end. Dask notices only those whose worker had connected."""

    def __init__(self, cluster: Any, jobs: int) -> None:
        self._cluster, self._jobs = cluster, jobs
        self._retries = 0  # since a job last connected
        self._failure: InputError | None = None

    def check(self) -> None:
        if self._failure:
            raise self._failure

    async def run(self) -> None:
        refused_polls = 0
        while not self._failure:
            await asyncio.sleep(_POLL_SECONDS)
            await self._drop_unconnected_jobs()
            refusals = await _submit_missing_jobs(self._cluster)
            refused_polls = refused_polls + 1 if len(refusals) == self._jobs else 0
            if refused_polls == _MOST_REFUSED_POLLS:
                self._failure = InputError(f"the jobs have ended, and no other was started ({refusals[0]})", _SETTINGS)

    async def _drop_unconnected_jobs(self) -> None:
        jobs = self._cluster.workers
        connected_names = {worker.name for worker in self._cluster.scheduler.workers.values()}
        for name in connected_names & jobs.keys():
            if not jobs[name].has_connected:
                jobs[name].has_connected, self._retries = True, 0
        waiting = {job.job_id: name for name, job in jobs.items() if job.job_id and not job.has_connected}
        ended = await asyncio.to_thread(_ended, list(waiting)) if waiting else []
        if self._retries < _RETRIES_A_JOB * self._jobs:
            for job_id in ended:
                if job := jobs.pop(waiting[job_id], None):
                    self._retries += 1
                    log.warning("Slurm job %s ended before it connected, so another is submitted", job_id)
                    await job.close()
        elif len(ended) == self._jobs:
            remedy = f"see slurm-{ended[-1]}.out; the nodes must have this Python, and reach this machine"
            self._failure = InputError("Slurm's jobs keep ending before they connect", remedy)


def _ended(job_ids: list[str]) -> list[str]:
    """Return the jobs that have left the queue, or none if Slurm does not answer."""
    command = ["squeue", "--noheader", "--format=%i", f"--jobs={','.join(job_ids)}"]
    unfiltered = {name: value for name, value in os.environ.items() if not name.startswith("SQUEUE_")}
    try:
        answer = subprocess.run(command, capture_output=True, env=unfiltered, timeout=_SQUEUE_SECONDS, check=False)
    except (OSError, subprocess.TimeoutExpired):
        return []
    if answer.returncode and b"Invalid job id" not in answer.stderr:  # as it says of a job that it has forgotten
        return []
    return [job_id for job_id in job_ids if job_id.encode() not in answer.stdout.split()]
