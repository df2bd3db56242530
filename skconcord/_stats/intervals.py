"""Standard errors and confidence intervals."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import stats
from scipy.special import expit, logit, ndtri

from .._coefficients import ConcordancePair, Pair, pair_up
from .._coefficients.margin import Margin, prepare
from .._inputs.column import Column
from .._inputs.options import Rule
from .._inputs.rows import Groups
from .._inputs.scalars import check_number, make_rng, own_rng
from .._native.interrupt import checkpoint
from .._utils.warnings import MisleadingResultWarning, warn

_ENOUGH = 10  # effective observations, for an interval to cover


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


def rests_on_few(n_effective: Any, n_obs: Any, statistic: Any = 0.5) -> Any:
    """Test where a few of many observations carry a statistic, and errors mislead.

    The interval of a perfect statistic does not come from its error, so it is safe.
    """
    few = (n_effective > 0) & (n_effective < np.minimum(_ENOUGH, n_obs / 4))
    return few & (statistic % 1 != 0)


def warn_few_observations(
    few: Any, what: str = "interval", enough: int = _ENOUGH
) -> None:
    """Say once that some results are marked by `rests_on_few`."""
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


def jackknife_stderr(influence: np.ndarray) -> float:
    """Return the infinitesimal-jackknife standard error."""
    return math.sqrt((influence**2).sum())


def jackknife_interval(pair: Pair, tail: float) -> tuple[float, float]:
    """Return an interval that is normal on the logit scale.

    For a correlation, rescaled to [0, 1], that scale is Fisher's z.
    """
    offset, width = pair.rule.lowest, 1 - pair.rule.lowest
    value = (pair.statistic() - offset) / width
    if min(value, 1 - value) < 1e-12:
        # The standard error is 0 here, which says nothing. But m disjoint pairs all
        # agree with probability index^m, and that gives Clopper and Pearson's bound.
        bound = tail ** (1 / _disjoint_pairs(pair))
        low, high = (bound, 1.0) if value > 0.5 else (0.0, 1 - bound)
    else:
        stderr = jackknife_stderr(pair.influence()) / width
        if not isinstance(pair, ConcordancePair):
            # Centring uses up an observation in each stratum, which influences miss.
            stderr *= math.sqrt(
                (pair.size - 1) / (pair.size - (pair.x.sizes > 0).sum())
            )
        margin = -ndtri(tail) * stderr / (value * (1 - value))
        low, high = expit(logit(value) + np.array([-margin, margin]))
    return offset + width * low, offset + width * high


def _disjoint_pairs(pair: Pair) -> float:
    """Return about how many of the counted pairs can share no observation."""
    if not isinstance(pair, ConcordancePair):
        pair = ConcordancePair(pair.x, pair.y, Rule())
    partners = pair.partners()[2]
    starts = pair.x.ordering.starts[:-1]
    most = pair.x.spread(np.maximum.reduceat(np.append(partners, 0), starts))
    return max(1, (partners[most > 0] / most[most > 0]).sum() / 2)


def bootstrap_interval(
    pair: Pair, tail: float, method: stats.BootstrapMethod
) -> tuple[float, float]:
    """Resample whole observations, each with its stratum."""
    statistic = _resampled_statistic(pair)
    if np.ptp(pair.influence()) < 1e-15:
        return jackknife_interval(pair, tail)  # every resample would be the same
    result = stats.bootstrap(
        (np.arange(pair.size),),
        statistic,
        vectorized=False,
        confidence_level=1 - 2 * tail,
        n_resamples=method.n_resamples,
        batch=method.batch or max(1, 2**20 // pair.size),
        method=method.method,
        rng=make_rng(own_rng(method)),
    )
    low, high = np.clip(result.confidence_interval, pair.rule.lowest, 1)
    return low, high


def _resampled_statistic(pair: Pair) -> Callable[[np.ndarray], float]:
    count = len(pair.x.sizes)
    codes = pair.x.spread(np.arange(count))

    def resample(margin: Margin, ranks: np.ndarray, strata: Groups | None) -> Margin:
        order = margin.ordering
        observed = None if order.observed is None else order.observed[ranks]
        column = Column(
            order.values[ranks], None, observed, 0, order.delta, margin.kernel
        )
        return prepare(column, strata)

    def statistic(ranks: np.ndarray) -> float:
        checkpoint()
        strata = Groups(codes[ranks], count) if count > 1 else None
        x = resample(pair.x, ranks, strata)
        y = resample(pair.y, pair.match[ranks], strata)
        value = pair_up(x, y, pair.rule).statistic()
        return pair.rule.chance if math.isnan(value) else value

    return statistic
