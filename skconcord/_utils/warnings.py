"""The library's warnings."""

import sys
import warnings
from pathlib import Path
from types import FrameType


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
    package = Path(__file__).parents[1]
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and package in Path(frame.f_code.co_filename).parents:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def warn_undefined(count: int, total: int, least_rows: str = "two") -> None:
    """Say, once for a whole call, how many statistics are undefined."""
    if count:
        subject = f"{count} of {total} statistics are"
        if total == 1:
            subject = "The statistic is"
        warn(
            f"{subject} NaN: there is no pair to compare. There are fewer than "
            f"{least_rows} usable rows, no two share a stratum, or a variable is "
            "constant or has no difference above its threshold.",
            UndefinedStatisticWarning,
        )
