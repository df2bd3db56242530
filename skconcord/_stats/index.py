"""`concordance_index`."""

import math
from typing import Any

from numpy.typing import ArrayLike

from .._engine.statistics import compute_statistics, only_statistic
from .._inputs.kernels import Kernel
from .._inputs.problem import read_problem
from .._inputs.rows import read_weights


def concordance_index(
    x: ArrayLike,
    y: ArrayLike,
    *,
    delta_x: ArrayLike = 0,
    delta_y: ArrayLike = 0,
    kernel_x: Kernel | None = None,
    kernel_y: Kernel | None = None,
    kernel_xy: Kernel | None = None,
    ties: str | None = None,
    strata: ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
    axis: int | None = 0,
    nan_policy: str = "propagate",
    keepdims: bool = False,
    force_finite: bool = False,
) -> Any:
    """Compute the concordance index: CI, rCI with thresholds, or kCI with kernels.

    The index is ``1/2 + (C - D) / (2 N)``, where C and D weigh the pairs that x and y
    order the same way and opposite ways, and `ties` chooses N. Larger x with larger y
    is always concordant.

    Parameters
    ----------
    {x_y}
    {pair_options}
    {strata}
    sample_weight : array_like, optional
        A weight for each observation. A pair weighs the product of its two.
    {axis}
    {nan_policy}
    force_finite : bool, default False
        Where N is 0, return 0.5 rather than NaN and a warning. Set it for
        `scipy.stats.permutation_test`, which takes NaN for significant.

    Returns
    -------
    numpy.float64 or ndarray
        The index, between 0 and 1.

    See Also
    --------
    concordance_test : The same statistic, with a p-value and an interval.

    Notes
    -----
    Thresholds (rCI) and kernels (kCI) are from [Smirnov2021]_. Without them, the tie
    rules give rescaled forms of gamma [Goodman1954]_, Somers' D [Somers1962]_ and
    Kendall's tau [Kendall1938]_. Censoring follows [Harrell1996]_.

    Examples
    --------
    >>> from skconcord import concordance_index
    >>> x, y = [0.1, 0.2, 0.5, 0.9], [0.31, 0.30, 0.6, 0.8]
    >>> print(concordance_index(x, y).round(3))
    0.833

    The one discordant pair is within the noise of y:

    >>> print(concordance_index(x, y, delta_y=0.05))
    1.0
    """
    problem = read_problem(
        x,
        y,
        delta_x=delta_x,
        delta_y=delta_y,
        kernel_x=kernel_x,
        kernel_y=kernel_y,
        kernel_xy=kernel_xy,
        ties=ties,
        strata=strata,
        axis=axis,
        nan_policy=nan_policy,
        keepdims=keepdims,
    )
    is_one_pair = sample_weight is None and not problem.shape
    if is_one_pair and not math.isnan(value := only_statistic(problem)):
        return value
    weights = read_weights(sample_weight, problem.x.table, problem.y.table)
    fill = 0.5 if force_finite else math.nan
    return problem.arrange(compute_statistics(problem, weights=weights, fill=fill))
