"""Refuse a request that cannot fit, before any work."""

import math
import os
import sys
from contextlib import suppress
from pathlib import Path

_ALWAYS_FITS = 2**28  # spares small calls the look at the system
_CONTAINER_LIMITS = "memory.max", "memory/memory.limit_in_bytes"


class NoRoomError(MemoryError, ValueError):
    """A request that is too large for this machine's memory."""


def check_room(n_bytes: float, what: str, advice: str) -> None:
    """Raise if `what` takes more memory than this process can ever have."""
    if n_bytes > _ALWAYS_FITS and n_bytes > (limit := _memory_limit()):
        raise NoRoomError(
            f"{what} would take {n_bytes / 2**30:,.1f} GiB, and the limit of memory "
            f"here is {limit / 2**30:,.1f} GiB. {advice}"
        )


def _memory_limit() -> float:
    if sys.platform == "win32":
        return math.inf  # Windows itself refuses an allocation that it cannot back
    import resource

    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    for kind in resource.RLIMIT_AS, resource.RLIMIT_DATA:
        limits.append(resource.getrlimit(kind)[0])
    for name in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    return min(limit for limit in limits if limit > 0)
