"""Workers on a Dask cluster. They do the same additions in the same order as threads, so they give the same bytes."""

import copyreg
import io
import logging
import operator
import pickle
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import dask.config
from distributed import Client, Future, KilledWorker
from distributed.comm.core import CommClosedError
from distributed.deploy.spec import SpecCluster
from threadpoolctl import threadpool_limits

from asrport import __version__
from asrport.errors import InputError, log
from asrport.formats.text import legacy_encoding
from asrport.workers.threads import Item, Output, Shared, Total, Workers, tree_sum, with_progress

_TASKS_AHEAD = 4
"""For each of the cluster's threads. This bounds the results that wait in the workers' memory."""

_CHECK_SECONDS = 1
_SAME_RELEASE = f"install asrport[cluster] {__version__} for the scheduler and every worker"


class _Pass:
    """What all of a pass's tasks share. A worker fetches it as bytes, and its threads unpack it once between them."""

    def __init__(self, packed: bytes, version: str) -> None:
        self._packed, self._version, self._lock = packed, version, threading.Lock()
        self._content: tuple[Callable[[Any, Any], object], object, str | None] | None = None

    def __reduce__(self) -> tuple[type["_Pass"], tuple[bytes, str]]:
        return _Pass, (self._packed, self._version)

    def run(self, item: bytes) -> object:
        if self._version != __version__:
            raise InputError(f"a worker has asrport {__version__}", f"install {self._version} there")
        with self._lock:
            _limit_blas()
            task, shared, encoding = self._content = self._content or pickle.loads(self._packed)
        legacy_encoding.set(encoding)
        return task(shared, pickle.loads(item))


def _packed(value: object) -> bytes:
    """Pickle a value, so that Dask does not look inside.

    Paths become absolute, since a worker has its own working directory.
    """
    stream = io.BytesIO()
    pickler = pickle.Pickler(stream, pickle.HIGHEST_PROTOCOL)
    pickler.dispatch_table = copyreg.dispatch_table | {type(Path()): lambda path: (Path, (str(path.absolute()),))}
    pickler.dump(value)
    return stream.getvalue()


@cache
def _limit_blas() -> None:
    """Limit BLAS to one thread, as more would change the rounding. SciPy's own BLAS must be loaded to be limited."""
    import scipy.linalg  # noqa: F401

    threadpool_limits(1)


class Cluster(Workers):
    """Workers on a Dask cluster, whose scheduler recomputes whatever a lost worker held.

    `check` is called during every long wait, and raises if no worker will ever come.
    """

    def __init__(self, client: Client, check: Callable[[], None]) -> None:
        super().__init__()
        self._client: Any = client
        self._check = check

    def sum(
        self, task: Callable[[Shared, Item], Total], shared: Shared, items: Sequence[Item], label: str = ""
    ) -> Total:
        """Return the sum of the task's results, added on the workers in the same order as threads add them."""
        with _dask_errors_explained():
            terms = with_progress(self._finished(task, shared, items), len(items), label)
            last = tree_sum(terms, lambda left, right: self._submit(operator.add, left, right))
            total: Total = self._when_done(last).result()
            return total

    def _results(
        self, task: Callable[[Shared, Item], Output], shared: Shared, items: Sequence[Item]
    ) -> Iterator[Output]:
        with _dask_errors_explained():
            yield from (future.result() for future in self._finished(task, shared, items))

    def _submit(self, function: Callable[..., object], *arguments: object) -> Any:
        return self._client.submit(function, *arguments, pure=False)

    def _threads(self) -> int:
        return sum(self._client.nthreads().values())

    def _finished(self, task: Callable[[Shared, Item], object], shared: Shared, items: Sequence[Item]) -> Iterator[Any]:
        """Yield a future for each item, in order, once its result is ready on a worker."""
        if not items:
            return
        if not self._threads():
            log.info("waiting for the cluster's first worker")
        work = self._submit(_Pass, _packed((task, shared, legacy_encoding.get())), __version__)
        pending: deque[Future[Any]] = deque()
        for item in items:
            pending.append(self._submit(_Pass.run, work, _packed(item)))
            if len(pending) > _TASKS_AHEAD and len(pending) > _TASKS_AHEAD * self._threads():
                yield self._when_done(pending.popleft())
        while pending:
            yield self._when_done(pending.popleft())

    def _when_done(self, future: Any) -> Any:
        """Wait, and raise the task's error if it had one, but leave the result where it is."""
        while True:
            try:
                error = future.exception(timeout=_CHECK_SECONDS)
                break
            except TimeoutError:
                self._check()
        if error or future.cancelled():
            future.result()
        return future


@contextmanager
def _dask_errors_explained() -> Iterator[None]:
    try:
        yield
    except KilledWorker:
        raise InputError("one task killed several workers in turn", "give the workers more memory") from None
    except (CancelledError, CommClosedError):
        raise InputError("the connection to the scheduler was lost", "run the command again") from None
    except ImportError as error:
        raise InputError(f"the cluster lacks {error.name}", _SAME_RELEASE) from None
    except RuntimeError as error:
        if "deserialization" not in str(error):
            raise
        raise InputError("the scheduler cannot read our tasks", _SAME_RELEASE) from None


@contextmanager
def connected(address: str | SpecCluster, check: Callable[[], None] = lambda: None) -> Iterator[Cluster]:
    """Connect to a running Dask scheduler, and yield its workers."""
    quieten_dask()
    try:
        client = Client(address, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"no Dask scheduler answers at {address} ({error})", "check the address") from None
    with client:
        yield Cluster(client, check)


def quieten_dask() -> None:
    """Silence Dask's log, as failures come back as exceptions, and its warning of large messages such as models."""
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"})
