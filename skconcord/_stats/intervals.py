"""The public face of confidence intervals."""

from typing import Any, NamedTuple

import numpy as np

from .._inputs.scalars import check_number
from .._utils.warnings import MisleadingResultWarning, warn

ENOUGH_TO_RESAMPLE = 10  # effective observations


class ConfidenceInterval(NamedTuple):
    """The ends of an interval, as the results' `confidence_interval` returns them.

    Examples
    --------
    >>> from skconcord import concordance_test
    >>> interval = concordance_test([1, 3, 2, 5, 4], range(5)).confidence_interval()
    >>> print(interval.low < 0.8 < interval.high)
    True
    """

    low: Any
    high: Any


def tail_probability(confidence_level: Any) -> float:
    """Return the probability beyond each end of an interval."""
    return (1 - check_number("confidence_level", confidence_level, 0, 1)) / 2


def warn_few_observations(few: Any, what: str, enough: int) -> None:
    """Say once that the results marked in `few` rest on too few observations."""
    few = np.ravel(few)
    if few.any():
        subject = f"{few.sum()} of {len(few)} {what}s rest"
        warn(
            f"{subject if len(few) > 1 else f'This {what} rests'} on fewer than "
            f"{enough} observations (see n_effective), and so may be far too "
            "confident. Rely on a permutation p-value, as from concordance_test or "
            "concordance_screen, or get more cases.",
            MisleadingResultWarning,
        )
