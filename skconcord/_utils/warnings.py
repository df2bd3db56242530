"""The library's warnings."""

import re
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import CodeType, FrameType
from typing import NamedTuple

from .errstate import WRAPPER_CODE

Caught = list[tuple[str, type[Warning]]]
_collector: ContextVar[Caught | None] = ContextVar("warnings", default=None)


class UndefinedStatisticWarning(RuntimeWarning):
    """There was no pair to compare, so a statistic is NaN.

    Examples
    --------
    >>> import warnings
    >>> from skconcord import UndefinedStatisticWarning, concordance_index
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", UndefinedStatisticWarning)
    ...     print(concordance_index([1, 1, 1], [1, 2, 3]))
    nan
    """


class PValueAccuracyWarning(RuntimeWarning):
    """A p-value is less accurate than its method usually gives.

    Examples
    --------
    >>> import warnings
    >>> from skconcord import PValueAccuracyWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", PValueAccuracyWarning)
    """


class ReplicateFitWarning(UserWarning):
    """The replicates support a threshold or a kernel only weakly.

    Examples
    --------
    >>> import warnings
    >>> from skconcord import ReplicateFitWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", ReplicateFitWarning)
    """


class AmbiguousInputWarning(UserWarning):
    """An input can be read in two ways. The message says which was taken.

    Examples
    --------
    >>> import warnings
    >>> from skconcord import AmbiguousInputWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", AmbiguousInputWarning)
    """


class MisleadingResultWarning(UserWarning):
    """A result is right as defined, but invites a wrong conclusion.

    Examples
    --------
    >>> import warnings
    >>> from skconcord import MisleadingResultWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", MisleadingResultWarning)
    """


def warn(message: str, category: type[Warning]) -> None:
    """Warn from the first line outside this package."""
    if (caught := _collector.get()) is not None:
        caught.append((message, category))
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and _is_internal(frame.f_code):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def _is_internal(code: CodeType) -> bool:
    package = Path(__file__).parents[1]
    return code is WRAPPER_CODE or package in Path(code.co_filename).parents


@contextmanager
def collect_warnings(remote: bool) -> Iterator[Caught]:
    """Hold a task's warnings for its caller, who may be in another process.

    Other libraries' warnings are held only in the main thread of a `remote` process,
    since catching them is not safe among threads.
    """
    caught: Caught = []
    token = _collector.set(caught)
    try:
        if remote and threading.current_thread() is threading.main_thread():
            with warnings.catch_warnings(record=True, action="default") as others:
                yield caught
            caught.extend((str(w.message), w.category) for w in others or ())
        else:
            yield caught
    finally:
        _collector.reset(token)


class Relay:
    """Gives the warnings of a call's tasks, once for each first sentence."""

    def __init__(self) -> None:
        self.given: set[tuple[str, type[Warning]]] = set()

    def warn(self, caught: Caught) -> None:
        for message, category in caught:
            gist = re.sub(r"\d+", "", message.partition(". ")[0])  # without the counts
            if (kind := (gist, category)) not in self.given:
                self.given.add(kind)
                warn(message, category)


class Doubt(NamedTuple):
    """What the user is told of some pairs, once for a whole call.

    For statistics that are NaN, `message` is the reason. If nothing simpler shows in
    their columns, `finding` follows, with ``{}`` for the names and any ``{n_obs}``.
    """

    message: str
    category: type[Warning] = UndefinedStatisticWarning
    finding: str = ""


NO_PAIR = Doubt(
    "there is no pair to compare",
    finding="No two rows are ordered by both variables ({}), given any ties, "
    "thresholds and censoring. Rows are compared only within a stratum, and where they "
    "match in any covariates.",
)


def warn_undefined(count: int, total: int, reason: str, details: str = "") -> None:
    """Say how many of a call's statistics are undefined, and why."""
    subject = f"{count} of {total} statistics are" if total > 1 else "The statistic is"
    warn(f"{subject} NaN: {reason}. {details}".strip(), UndefinedStatisticWarning)
