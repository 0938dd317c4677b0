"""A Dask cluster of Slurm jobs that lasts for one command."""

import asyncio
import shutil
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import cryptography  # noqa: F401  # Dask would miss it only when it makes the key
import dask.config
from distributed.core import Status
from distributed.security import Security

from asrport.errors import InputError
from asrport.workers.cluster import Cluster, connected, quieten_dask

_on_interrupt = signal.getsignal(signal.SIGINT)
from dask_jobqueue.slurm import SLURMCluster, SLURMJob  # noqa: E402

signal.signal(signal.SIGINT, _on_interrupt)  # that import makes Ctrl-C look like success

_THREADS = 4
_GIGABYTES_A_THREAD = 2
_POLL_SECONDS = 10
_UNSEEN = "127.0.0.1:0"  # Dask serves status pages even without a dashboard
_SETTINGS = "check Dask's jobqueue.slurm settings"


class _Job(SLURMJob):
    """Keeps sbatch's refusal instead of raising it, after which Dask could not close the cluster."""

    refusal = ""

    async def start(self) -> None:
        try:
            await super().start()  # type: ignore[no-untyped-call]
        except RuntimeError as error:
            self.refusal = " ".join(str(error).rpartition("stderr:")[2].split()) or "sbatch failed"
            self.status = Status.running

    async def close(self) -> None:
        await super().close()  # type: ignore[no-untyped-call]
        self.status = Status.closed


@contextmanager
def on_slurm(jobs: int, threads: int | None) -> Iterator[Cluster]:
    """Workers in so many jobs, which are replaced as they end and cancelled when the block does."""
    if not shutil.which("sbatch"):
        raise InputError("sbatch is not on the PATH", "use --slurm on a machine that can submit jobs")
    quieten_dask()
    with _temporary_keys() as security, _empty_cluster(threads, security) as cluster:
        cluster.scale(jobs=jobs)
        if len(refusals := cluster.sync(_submit_missing_jobs, cluster)) == jobs:
            raise InputError(f"no job was started ({refusals[0]})", _SETTINGS)
        replacing = asyncio.run_coroutine_threadsafe(_replace_ended_jobs(cluster), cluster.loop.asyncio_loop)
        try:
            with connected(cluster) as workers:
                yield workers
        finally:
            replacing.cancel()


@contextmanager
def _temporary_keys() -> Iterator[Security]:
    """Whoever reaches a scheduler can run code through it, so ours demands a key, which the jobs read from here."""
    made = Security.temporary()  # type: ignore[no-untyped-call]
    with TemporaryDirectory(prefix=".asrport-", dir=Path.cwd()) as folder:
        key, certificate = Path(folder, "key"), Path(folder, "certificate")
        key.write_text(made.tls_worker_key)
        certificate.write_text(made.tls_worker_cert)
        files = {"tls_ca_file": str(certificate)}
        for role in ("client", "scheduler", "worker"):
            files |= {f"tls_{role}_key": str(key), f"tls_{role}_cert": str(certificate)}
        yield Security(require_encryption=True, **files)  # type: ignore[no-untyped-call]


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
            worker_extra_args=["--no-dashboard", "--dashboard-address", _UNSEEN, *settings["worker-extra-args"]],
            scheduler_options={"dashboard": False, "dashboard_address": _UNSEEN, **settings["scheduler-options"]},
        )
    except (RuntimeError, ValueError) as error:
        raise InputError(f"no scheduler was started ({error})", _SETTINGS) from None


async def _submit_missing_jobs(cluster: Any) -> list[str]:
    """The reasons for those that were refused, which count as missing again."""
    await cluster
    refused = {name: job for name, job in cluster.workers.items() if job.refusal}
    for name in refused:
        await cluster.workers.pop(name).close()
    return [job.refusal for job in refused.values()]


async def _replace_ended_jobs(cluster: Any) -> None:
    while True:
        await asyncio.sleep(_POLL_SECONDS)
        await _submit_missing_jobs(cluster)
