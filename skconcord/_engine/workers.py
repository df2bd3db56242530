"""Spread chunks of work with joblib, with a progress bar and a quick Ctrl-C."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from typing import Any, TypeVar

from joblib import Parallel, delayed, effective_n_jobs

from .._inputs.scalars import check_n_jobs
from .._native.interrupt import StopRequest, checkpoint, current_request
from .._utils.extras import require

T = TypeVar("T")


def chunks(count: int, size: int) -> list[range]:
    """Cut `range(count)` into pieces of at most `size`."""
    return [range(start, min(start + size, count)) for start in range(0, count, size)]


def run_chunks(
    function: Callable[..., T],
    pieces: Sequence[range],
    arguments: Callable[[range], tuple[Any, ...]],
    n_jobs: int | None = 1,
    progress: str | None = None,
) -> list[T]:
    """Return `function(*arguments(piece))` for each piece, in order.

    `arguments` runs in this process just before its piece is sent, so that only a few
    pieces are in memory at once. `progress` is the title of a progress bar.
    """
    check_n_jobs(n_jobs)
    tasks = map(arguments, pieces)
    workers = effective_n_jobs(n_jobs) if len(pieces) > 1 else 1
    results = []
    with ExitStack() as stack:
        if progress:
            tqdm = require("tqdm.auto", "verbose=True").tqdm
            bar = stack.enter_context(tqdm(total=sum(map(len, pieces)), desc=progress))
        if workers == 1:
            outcomes: Iterable[T] = (function(*task) for task in tasks)
        else:
            request = StopRequest()
            outcomes = _in_parallel(function, tasks, workers, request)
            stack.callback(setattr, request, "raised", True)
        for piece, outcome in zip(pieces, outcomes, strict=True):
            checkpoint()
            results.append(outcome)
            if progress:
                bar.update(len(piece))
    return results


def _in_parallel(
    function: Callable[..., T],
    tasks: Iterator[tuple[Any, ...]],
    workers: int,
    request: StopRequest,
) -> Iterable[T]:
    options = {"n_jobs": workers, "prefer": "threads", "batch_size": 1}
    try:
        parallel = Parallel(return_as="generator", **options)
    except ValueError:  # this backend returns only lists
        parallel = Parallel(**options)
    return parallel(delayed(_stoppable)(request, function, task) for task in tasks)


def _stoppable(request: StopRequest, function: Callable[..., T], task: tuple) -> T:
    token = current_request.set(request)
    try:
        return function(*task)
    finally:
        current_request.reset(token)
