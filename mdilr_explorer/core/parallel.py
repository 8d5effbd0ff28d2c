"""Tasks spread over threads or any `concurrent.futures.Executor`, with their results in order."""

import os
import pickle
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor, wait
from functools import cache, partial
from itertools import islice
from typing import Any, TypeVar

from . import limits
from .errors import InputError
from .integers import quoted
from .isolation import isolated

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_POLL_SECONDS = 0.05
_TASKS_PER_WORKER = 3


def checked_executor(executor: Any) -> Executor | None:
    """A user's `executor` argument as an `Executor` or None. A Dask client gives its own executor."""
    if executor is None or isinstance(executor, Executor):
        return executor
    if hasattr(executor, "get_executor"):
        return checked_executor(executor.get_executor(pure=False))
    raise InputError(
        "executor must be a concurrent.futures.Executor, such as ProcessPoolExecutor(), or a Dask client; "
        f"got {quoted(executor)}."
    )


def worker_count(executor: Executor | None) -> int:
    """How many tasks run at once. `Executor` has no way to ask, so an unknown kind counts as one machine."""
    if executor is None:
        return limits.current().threads
    if hasattr(client := getattr(executor, "_client", None), "nthreads"):
        return max(sum(client.nthreads().values()), 1)  # type: ignore[union-attr]
    return int(getattr(executor, "_max_workers", None) or os.cpu_count() or 1)


def ordered_map(
    function: Callable[[Task], Outcome], tasks: Iterable[Task], executor: Executor | None
) -> Generator[Outcome, None, None]:
    """Yield `function(task)` for each task, in order. Without an executor, they run in the calling thread.

    Tasks are taken from `tasks` only as workers need them. Each runs on one thread, under the caller's limits
    on time and memory. The caller can be cancelled while it waits, and closing the generator withdraws the
    tasks that have not started.
    """
    executor = checked_executor(executor)
    if executor is None:
        for task in tasks:
            limits.checkpoint()
            yield function(task)
    else:
        if isinstance(executor, ProcessPoolExecutor):
            _require_picklable(function)
        yield from _in_order(_confined(function), tasks, executor)


def threaded_map(
    function: Callable[[Task], Outcome], tasks: Iterable[Task]
) -> Generator[Outcome, None, None]:
    """Yield `function(task)` for each task, in order, using as many threads as the limits allow.

    Once the generator is closed, running tasks stop at their next `limits.checkpoint`.
    """
    threads = limits.current().threads
    if threads == 1:
        yield from ordered_map(function, tasks, None)
        return
    stop = threading.Event()
    try:
        yield from _in_order(_confined(function, stop.is_set), tasks, _pool(threads, os.getpid()))
    finally:
        stop.set()


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """A thread pool that is reused, since starting threads costs as much as a short sum.

    The process id is part of the cache key, because a forked process has to start threads of its own.
    """
    return ThreadPoolExecutor(threads, thread_name_prefix="mdilr")


def _require_picklable(function: Callable[[Any], Any]) -> None:
    try:
        pickle.dumps(function)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise InputError(
            f"The work cannot be sent to other processes ({error}). Give the integrand as a formula or as a "
            "function at the top level of a module, or use a ThreadPoolExecutor or Dask."
        ) from None


def _confined(function: Callable[[Any], Any], cancelled: Callable[[], bool] | None = None) -> Any:
    """Wrap a function so that a worker runs it on one thread, under the caller's time and memory limits."""
    bounds = limits.current()
    return partial(_run_task, function, bounds.seconds, bounds.megabytes, cancelled)


@isolated
def _run_task(
    function: Callable[[Any], Any],
    seconds: float,
    megabytes: float,
    cancelled: Callable[[], bool] | None,
    task: Any,
) -> Any:
    with limits.bounded(seconds=seconds, megabytes=megabytes, threads=1, cancelled=cancelled):
        return function(task)


def _in_order(
    function: Callable[[Task], Outcome], tasks: Iterable[Task], executor: Executor
) -> Generator[Outcome, None, None]:
    """Yield the results in the order of the tasks, submitting only a few for each worker at a time."""
    waiting = iter(tasks)
    window = _TASKS_PER_WORKER * worker_count(executor)
    running: deque[Future[Outcome]] = deque()
    try:
        while True:
            for task in islice(waiting, window - len(running)):
                running.append(executor.submit(function, task))
            if not running:
                return
            limits.checkpoint()
            if wait([running[0]], _POLL_SECONDS).done:
                yield running.popleft().result()
    finally:
        for future in running:
            future.cancel()
