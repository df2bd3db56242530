"""`compare_concordance`."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from .._coefficients import pair_up
from .._engine.tiles import only_pair
from .._inputs.kernels import Kernel
from .._inputs.labels import check_rows
from .._inputs.problem import make_problem
from .._inputs.scalars import ALTERNATIVES, check_choice
from .._inputs.table import read_vector
from .._utils.docstrings import with_shared_docs
from .._utils.warnings import UndefinedStatisticWarning, warn, warn_undefined
from .intervals import ConfidenceInterval, jackknife_stderr, tail_probability
from .result import Unpacks


@dataclass(frozen=True)
class ComparisonResult(Unpacks):
    """What `compare_concordance` returns. It unpacks as ``(statistic, pvalue)``.

    Attributes
    ----------
    statistic : float
        The index of x1 less the index of x2.
    pvalue : float
        From the normal tail of ``statistic / stderr``.
    stderr : float
        The infinitesimal-jackknife standard error of the difference.
    n_obs : int
        The observations used.

    Examples
    --------
    >>> from skconcord import compare_concordance
    >>> result = compare_concordance([1, 2, 3, 5, 4], [2, 1, 5, 3, 4], range(5))
    >>> print(result.statistic.round(2), result.n_obs)
    0.2 5
    """

    statistic: Any
    pvalue: Any
    stderr: Any
    n_obs: int

    def confidence_interval(self, confidence_level: float = 0.95) -> ConfidenceInterval:
        """Compute a two-sided normal interval for the difference, inside [-1, 1].

        Parameters
        ----------
        confidence_level : float, default 0.95
            The coverage to aim for.

        Returns
        -------
        tuple
            With the named fields ``low`` and ``high``.

        Examples
        --------
        >>> from skconcord import compare_concordance
        >>> result = compare_concordance([1, 2, 3, 5, 4], [2, 1, 5, 3, 4], range(5))
        >>> low, high = result.confidence_interval()
        >>> print(low < 0 < high)
        True
        """
        margin = -ndtri(tail_probability(confidence_level)) * self.stderr
        ends = self.statistic - margin, self.statistic + margin
        return ConfidenceInterval(*np.clip(ends, -1, 1))


@with_shared_docs
def compare_concordance(
    x1: ArrayLike,
    x2: ArrayLike,
    y: ArrayLike,
    *,
    delta_x: float = 0,
    delta_y: float = 0,
    kernel_x: Kernel | None = None,
    kernel_y: Kernel | None = None,
    kernel_xy: Kernel | None = None,
    ties: str = "ignore",
    strata: ArrayLike | None = None,
    alternative: str = "two-sided",
    nan_policy: str = "propagate",
) -> ComparisonResult:
    """Test whether two predictors of one y differ in their concordance with it.

    The test is paired and asymptotic: it uses the difference of the two indices'
    influence values, on the rows that all three variables have.

    Parameters
    ----------
    x1, x2 : array_like
        The predictors. Larger must mean larger y, so negate risk scores. The
        threshold and kernel of x apply to both.
    y : array_like
        The outcome, which may be `censored`. Pass ``ties="half_x"`` for Harrell's C.
    {pair_options}
    {strata}
    alternative : {"two-sided", "less", "greater"}, default "two-sided"
        ``"greater"`` is that x1 has the higher index.
    {nan_policy}

    Returns
    -------
    ComparisonResult
        With `statistic` (the difference), `pvalue`, `stderr` and an interval.

    Examples
    --------
    >>> import numpy as np
    >>> from skconcord import compare_concordance
    >>> y, noise1, noise2 = np.random.default_rng(0).normal(size=(3, 200))
    >>> result = compare_concordance(y + 0.5 * noise1, y + 2 * noise2, y)
    >>> print(result.statistic > 0.1, result.pvalue < 1e-6)
    True True
    """
    check_choice("alternative", alternative, ALTERNATIVES)
    tables = read_vector(x1, "x1"), read_vector(x2, "x2"), read_vector(y, "y")
    check_rows(*tables)
    options: dict[str, Any] = {"ties": ties, "kernel_xy": kernel_xy}
    options |= {"delta_x": delta_x, "kernel_x": kernel_x}
    options |= {"delta_y": delta_y, "kernel_y": kernel_y}
    one, two = (
        only_pair(make_problem(x, tables[2], strata, nan_policy, options))
        for x in tables[:2]
    )
    complete = one.is_complete and two.is_complete
    one, two = (
        pair_up(own.x.restrict(other.x), own.y, own.rule)
        for own, other in ((one, two), (two, one))
    )

    nan = np.float64(math.nan)
    if nan_policy == "propagate" and not complete:
        warn_undefined(one.size == 0, 1)
        return ComparisonResult(nan, nan, nan, one.size)
    difference = np.float64(one.statistic() - two.statistic())
    if math.isnan(difference):
        warn_undefined(1, 1)
        return ComparisonResult(nan, nan, nan, one.size)

    influence = np.zeros(tables[2].n_rows)
    influence[one.x.ordering.rows] = one.influence()
    influence[two.x.ordering.rows] -= two.influence()
    stderr = np.float64(jackknife_stderr(influence))
    if stderr > 1e-14:
        lower, upper = ndtr(difference / stderr), ndtr(-difference / stderr)
    elif abs(difference) < 1e-14:
        lower = upper = np.float64(1)
    else:
        lower = upper = nan
        warn(
            "The p-value is NaN: the difference has a standard error of 0, as when "
            "each index is 0 or 1, so these data say nothing of its noise.",
            UndefinedStatisticWarning,
        )
    pvalues = {"less": lower, "greater": upper}
    pvalue = pvalues.get(alternative, np.minimum(2 * np.minimum(lower, upper), 1))
    return ComparisonResult(difference, pvalue, stderr, one.size)
