"""Running batches on this machine's cores or on a Dask cluster, with results in order."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from pednav_db.errors import InputError

Task = TypeVar("Task")
Result = TypeVar("Result")

_QUEUED = 4  # batches a worker, so that one slow batch does not leave the others idle


@dataclass(frozen=True)
class Pool:
    """Runs one job, which was handed over beforehand, on many tasks."""

    size: int
    submit: Callable[[Any], Future[Any]]

    def map(self, tasks: Iterable[Any]) -> Iterator[Any]:
        waiting: deque[Future[Any]] = deque()
        for task in tasks:
            waiting.append(self.submit(task))
            while waiting and (waiting[0].done() or len(waiting) >= _QUEUED * self.size):
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()

    def batch_size(self, total: int, *, least: int, most: int) -> int:
        """A size that gives every worker a few batches."""
        return max(1, min(most, max(least, total // (_QUEUED * self.size))))


@dataclass(frozen=True)
class Workers:
    """`count` threads (default: one a core), or the workers of the Dask `scheduler`."""

    count: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.count is not None and not (isinstance(self.count, int) and self.count >= 1):
            raise InputError(f"--workers must be a whole number of at least 1, not {self.count!r}.")

    @property
    def n_threads(self) -> int:
        """How many may work at once on this machine."""
        return self.count or _cores()

    @contextmanager
    def pool(self, job: Callable[[Task], Result]) -> Iterator[Pool]:
        if self.scheduler:
            try:
                from pednav_db._util.dask_pool import dask_pool
            except ImportError as error:
                raise InputError(
                    "--scheduler needs Dask. In the checkout, run: pip install '.[dask]'"
                ) from error
            with dask_pool(self.scheduler, job) as (size, submit):
                yield Pool(size, submit)
            return
        threads = ThreadPoolExecutor(size := self.n_threads)  # the kernels release the GIL
        try:
            yield Pool(size, lambda task: threads.submit(job, task))
        finally:
            threads.shutdown(cancel_futures=True)


def read_ahead(items: Iterable[Result]) -> Generator[Result, None, None]:
    """Make each item in a second thread, while the caller works on the one before."""
    source = ([item] for item in items)
    with ThreadPoolExecutor(1) as thread:
        coming = thread.submit(next, source, None)
        while (found := coming.result()) is not None:
            coming = thread.submit(next, source, None)
            yield found[0]


def _cores() -> int:
    allowed = getattr(os, "sched_getaffinity", None)  # a batch system may grant only some
    return len(allowed(0)) if allowed else os.cpu_count() or 1
