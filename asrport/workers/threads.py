"""Running one task over many batches, with results that do not depend on the number of workers."""

import logging
import operator
import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from typing import Protocol, Self, TypeVar

from asrport.errors import log


class Summable(Protocol):
    """A result that `Workers.sum` can add up."""

    def __add__(self, other: Self, /) -> Self: ...


Shared = TypeVar("Shared")
Item = TypeVar("Item")
Output = TypeVar("Output")
Total = TypeVar("Total", bound=Summable)

_RUN = 8
_SHARE_OF_THE_REST, _SHORTEST_RUN = 1 / 3, 1 / 6


def available_cores() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """Runs tasks on threads.

    A task is a module-level function of (shared, item) that changes neither, so it can also run on a cluster.
    """

    def __init__(self, jobs: int | None = None) -> None:
        self.jobs = jobs or available_cores()

    def map(
        self, task: Callable[[Shared, Item], Output], shared: Shared, items: Sequence[Item], label: str = ""
    ) -> Iterator[Output]:
        """Yield the task's results, in the order of the items. A `label` names the progress bar."""
        return with_progress(self._results(task, shared, items), len(items), label)

    def sum(
        self, task: Callable[[Shared, Item], Total], shared: Shared, items: Sequence[Item], label: str = ""
    ) -> Total:
        """Return the sum of the task's results over at least one item. It may overwrite them, so each must be new."""
        return tree_sum(self.map(task, shared, items, label), operator.iadd)

    def _results(
        self, task: Callable[[Shared, Item], Output], shared: Shared, items: Sequence[Item]
    ) -> Iterator[Output]:
        if self.jobs == 1 or len(items) < 2:
            yield from (task(shared, item) for item in items)
            return
        pool = ThreadPoolExecutor(self.jobs)
        pending: deque[Future[Output]] = deque()
        try:
            for item in items:
                pending.append(pool.submit(copy_context().run, task, shared, item))
                if len(pending) > 3 * self.jobs:  # bounds the finished results held in memory
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)


def tree_sum(terms: Iterable[Item], add: Callable[[Item, Item], Item]) -> Item:
    """Return the sum of the terms in a fixed order: each run of terms from left to right, and then the runs' sums.

    So two sums are held however many terms there are, and a cluster can still add the runs side by side.
    """
    sums: list[Item] = []
    count = 0
    for term in terms:
        sums.append(add(sums.pop(), term) if count % _RUN else term)
        del term  # or it would live on while the next is made
        count += 1  # noqa: SIM113
        if count % _RUN == 0 and len(sums) == 2:
            sums = [add(*sums)]
    return add(*sums) if len(sums) == 2 else sums[0]


def batches(
    items: Iterable[Item], size: Callable[[Item], float], limit: float, tapered: bool = False
) -> list[list[Item]]:
    """Cut the items, in order, into runs whose sizes add up to about the limit.

    If `tapered`, the last runs get shorter and shorter, so that workers finish together.
    """
    runs: list[list[Item]] = []
    sized = [(item, size(item)) for item in items]
    left, filled, wanted = sum(amount for _, amount in sized), limit, limit
    for item, amount in sized:
        if filled >= wanted:
            runs.append([])
            filled = 0
            if tapered:
                wanted = min(limit, max(limit * _SHORTEST_RUN, left * _SHARE_OF_THE_REST))
        runs[-1].append(item)
        left, filled = left - amount, filled + amount
    return runs


def with_progress(results: Iterable[Output], count: int, label: str) -> Iterator[Output]:
    """Yield the results, showing a progress bar with the time left on a terminal only."""
    if not (label and sys.stderr.isatty() and log.isEnabledFor(logging.INFO)):
        return iter(results)
    from tqdm import tqdm

    layout = "{desc}: {percentage:3.0f}%|{bar}| {remaining} left"
    return iter(tqdm(results, desc=label, total=count, leave=False, delay=0.5, bar_format=layout))
