"""Spread tasks over workers, with a progress bar, a quick Ctrl-C and their warnings."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from itertools import chain, islice
from typing import Any, TypeVar

from joblib import Parallel, delayed
from joblib.parallel import get_active_backend

from .._inputs.scalars import check_n_jobs
from .._native.support.interrupt import StopRequest, checkpoint, current_request
from .._utils.blas import one_blas_thread
from .._utils.errstate import with_default_errstate
from .._utils.extras import require
from .._utils.warnings import Relay, collect_warnings

T = TypeVar("T")

_MAX_WORKERS = 1024
_TASKS_PER_ROUND = 8  # for each process


def count_workers(n_jobs: int | None) -> int:
    """Check `n_jobs`, and return the most workers that it allows."""
    check_n_jobs(n_jobs)
    backend = get_active_backend(prefer="threads")[0]
    n_jobs = n_jobs or get_active_backend()[1] or backend.default_n_jobs
    return min(backend.effective_n_jobs(n_jobs), _MAX_WORKERS)


def run_tasks(
    function: Callable[..., T],
    tasks: Iterable[tuple[int, tuple[Any, ...]]],
    total: int,
    n_jobs: int | None = 1,
    progress: str | None = None,
) -> Iterator[T]:
    """Yield `function(*arguments)` for each `(size, arguments)` of `tasks`, in order.

    Tasks are drawn as workers come free, so only a few are in memory at once. Their
    sizes add up to `total`. `progress` is the title of a progress bar.

    Only the caller's thread draws them. Drawing one reads the user's data, which may
    need the very cluster that runs the tasks, so it must not happen inside joblib.
    """
    tasks, sizes, request, relay = iter(tasks), deque[int](), StopRequest(), Relay()
    check_n_jobs(n_jobs)
    first = deque(islice(tasks, count_workers(n_jobs) if total > 1 else 1))
    workers = len(first)

    def calls() -> Iterator[tuple[Any, ...]]:
        for size, arguments in chain((first.popleft() for _ in range(workers)), tasks):
            sizes.append(size)
            yield function, arguments, os.getpid()

    with ExitStack() as stack:
        if progress:
            tqdm = require("tqdm.auto", "verbose=True").tqdm
            bar = stack.enter_context(tqdm(total=total, desc=progress))
        if workers > 1:
            stack.enter_context(one_blas_thread())  # for as long as any worker runs
            stack.callback(setattr, request, "raised", True)
            outcomes = _in_parallel(calls(), workers, request)
        else:
            outcomes = (_run(current_request.get(), *call) for call in calls())
        for outcome, caught in outcomes:
            checkpoint()
            relay.warn(caught)
            yield outcome
            size = sizes.popleft()
            if progress:
                bar.update(size)


def _in_parallel(
    calls: Iterator[tuple[Any, ...]], workers: int, request: StopRequest
) -> Iterable[Any]:
    backend = get_active_backend(prefer="threads")[0]
    on_threads = getattr(backend, "supports_sharedmem", False)
    return (_on_threads if on_threads else _in_rounds)(calls, workers, request)


def _on_threads(
    calls: Iterator[tuple[Any, ...]], workers: int, request: StopRequest
) -> Iterator[Any]:
    pool, futures = ThreadPoolExecutor(workers), deque[Future]()
    unfinished: set[Future] = set()
    try:
        for call in calls:
            futures.append(pool.submit(_run, request, *call))
            unfinished.add(futures[-1])
            if len(unfinished) > 2 * workers:
                unfinished = wait(unfinished, return_when=FIRST_COMPLETED).not_done
            while futures and futures[0].done():
                yield futures.popleft().result()
        while futures:
            yield futures.popleft().result()
    finally:
        pool.shutdown(wait=not futures, cancel_futures=True)


def _in_rounds(
    calls: Iterator[tuple[Any, ...]], workers: int, request: StopRequest
) -> Iterator[Any]:
    with Parallel(n_jobs=workers, batch_size=1) as parallel:
        while batch := list(islice(calls, _TASKS_PER_ROUND * workers)):
            yield from parallel([delayed(_run)(request, *call) for call in batch])


@with_default_errstate  # a worker may have settings of its own
def _run(
    request: StopRequest | None, function: Callable[..., T], arguments: tuple, pid: int
) -> tuple[T, list]:
    token = current_request.set(request)
    try:
        with collect_warnings(remote=os.getpid() != pid) as caught:
            return function(*arguments), caught
    finally:
        current_request.reset(token)
