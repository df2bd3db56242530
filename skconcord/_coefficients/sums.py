"""Sums of pair weights, each by the fastest means that the kernels allow."""

import numpy as np

from .._inputs.kernels import Kernel
from .._native import dispatch
from .._native.count import fenwick
from . import callables
from .margin import Margin


def is_compiled(x: Margin, y: Margin, kernel_xy: Kernel | None) -> bool:
    """Test whether native code alone can weigh the pairs of two variables."""
    return kernel_xy is None and x.is_compiled and y.is_compiled


def partners(
    x: Margin,
    y: Margin,
    kernel_xy: Kernel | None = None,
    weights: np.ndarray | None = None,
) -> np.ndarray:
    """Weigh each rank's partners, by [lower or higher in x, the same in y, rank].

    A partner counts for the pair's weight times its own entry in `weights`.
    """
    match = x.ordering.match(y.ordering)
    weights = np.ones(len(match)) if weights is None else weights
    if not is_compiled(x, y, kernel_xy):
        return callables.partners(x, y, kernel_xy, match, weights)
    orderings = x.ordering, y.ordering
    if x.kernel is None and y.kernel is None:
        sides = [
            fenwick.partners(*orderings, match, weights, up) for up in (False, True)
        ]
    else:
        statistic = dispatch.sigmoid.SigmoidStatistic(x.kernel, y.kernel, *orderings)
        sides = [statistic.partners(match, weights, up) for up in (False, True)]
    return np.array(sides)


def marginal_partners(
    margin: Margin, weights: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Weigh the partners that one variable puts below and above each rank."""
    if margin.kernel is None:
        return margin.sides(weights)
    if weights is None and margin.kernel_sides is not None:
        return margin.kernel_sides
    quadrants = partners(margin, Margin(margin.ordering), weights=weights)
    sides = quadrants[0, 0], quadrants[1, 1]
    if weights is None:
        margin.kernel_sides = sides
    return sides


def marginal_sums(margin: Margin) -> tuple[np.ndarray, ...]:
    """Return `marginal_partners`, and each stratum's sum of squared weights."""
    if margin.kernel_squares is None:
        margin.kernel_squares = margin.sum_strata(partners(margin, margin)[0, 0])
    return *marginal_partners(margin), margin.kernel_squares.astype(float)


def effective_size(scores: np.ndarray) -> float:
    """Return (sum u^2)^2 / sum u^4: the effective number of rows with scores u."""
    shares = (scores / np.abs(scores).max()) ** 2
    return shares.sum() ** 2 / (shares @ shares)
