"""Keep BLAS to one thread in each worker, so that `n_jobs` bounds all threads."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_libraries = cache(lambda: ThreadpoolController().select(user_api="blas"))
_lock = cache(lambda process: threading.Lock())  # a fork must not inherit a held one


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Run matrix products in the calling thread alone.

    Some libraries have one limit for the whole process. So only a thread that finds
    none sets it, and lifts it: another would restore the limit that it had found.
    """
    limit = None
    try:
        with _lock(os.getpid()):
            if any(library["num_threads"] > 1 for library in _libraries().info()):
                limit = _libraries().limit(limits=1)
        yield
    finally:
        if limit is not None:
            with _lock(os.getpid()):  # or another thread finds it lifted in part
                limit.restore_original_limits()
