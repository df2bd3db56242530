"""A confidence interval from a statistic and its standard error."""

from typing import Any

import numpy as np
from scipy.special import expit, logit, stdtrit

_ROUNDING = 1e-12  # a statistic this near an end of its range is perfect
_FEWEST_DEGREES = 0.1  # of freedom; the interval is then the whole range
_SMALL_SAMPLE = 30  # effective observations, up to which an interval is widened


def interval(
    statistic: Any,
    stderr: Any,
    n_disjoint: Any,
    n_effective: Any,
    tail: float,
    lowest: float = 0,
) -> np.ndarray:
    """Return the two ends of the intervals of statistics that range from `lowest` to 1.

    With the statistic rescaled to c between 0 and 1, and t from Student's distribution
    on `n_effective` - 1 degrees of freedom, they are

        expit(logit(c) -+ t * stderr / (c (1 - c))).

    The first four arguments have one shape. `n_disjoint` counts the pairs that share no
    observation. An interval is NaN where `n_effective` is 0.
    """
    width = 1 - lowest
    value = np.clip((np.asarray(statistic) - lowest) / width, 0, 1)
    with np.errstate(all="ignore"):
        # For a correlation, the logit scale is Fisher's z.
        degrees = np.maximum(np.subtract(n_effective, 1), _FEWEST_DEGREES)
        margin = -stdtrit(degrees, tail) * stderr / (width * value * (1 - value))
        is_flat = is_perfect(value) | np.equal(stderr, 0)
        margin = np.where(is_flat, 0, margin)
        ends = expit([logit(value) - margin, logit(value) + margin])
        # A statistic from regression may be cut off at an end, and still have an error.
        reach = -stdtrit(degrees, tail) * stderr / width
        plain = np.clip([value - reach, value + reach], 0, 1)
        ends = np.where(is_perfect(value), plain, ends)
        is_small = is_flat | (np.round(n_effective) <= _SMALL_SAMPLE)
        ends = np.where(is_small, _widen(ends, value, n_disjoint, tail), ends)
    ends = np.where(np.greater(n_effective, 0), ends, np.nan)
    return lowest + width * ends


def _widen(ends: np.ndarray, value: Any, n_disjoint: Any, tail: float) -> np.ndarray:
    """Widen intervals of small samples, whose standard error may be 0 by chance."""
    # Include what two more disjoint pairs, both discordant or concordant, would give.
    added = 2 / np.add(n_disjoint, 2)
    low = np.minimum(ends[0], (1 - added) * value)
    high = np.maximum(ends[1], (1 - added) * value + added)
    # Claim no more than a perfect statistic could: m disjoint pairs all agree with
    # probability index^m, and that gives Clopper and Pearson's bound.
    bound = tail ** np.divide(1, n_disjoint)
    return np.array([np.minimum(low, bound), np.maximum(high, 1 - bound)])


def is_perfect(value: Any) -> Any:
    """Test whether a statistic that ranges from 0 to 1 is at an end."""
    return np.minimum(value, 1 - value) < _ROUNDING
