"""Sums of pair weights, each by the fastest means that the kernels allow."""

import numpy as np

from .._inputs.kernels import Kernel
from .._native import dispatch, fenwick
from .._native.moments import rank_moments
from . import blocks
from .margin import Margin


def totals(x: Margin, y: Margin, kernel_xy: Kernel | None) -> tuple[float, float]:
    """Return C and D of two variables on the same rows."""
    match = x.ordering.match(y.ordering)
    if kernel_xy is None and x.is_compiled and y.is_compiled:
        return sigmoid_statistic(x, y).sums(match)
    return blocks.sums(x, y, kernel_xy, match)


def sigmoid_statistic(
    x: Margin, y: Margin, total: float = 0
) -> "dispatch.sigmoid.SigmoidStatistic":
    """Return the native kCI of two variables on the same rows."""
    return dispatch.sigmoid.SigmoidStatistic(
        x.ordering, y.ordering, total, x.kernel, y.kernel
    )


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
    if kernel_xy is not None or not (x.is_compiled and y.is_compiled):
        return blocks.partners(x, y, kernel_xy, match, weights)
    if x.kernel is None and y.kernel is None:
        orderings = x.ordering, y.ordering
        sides = [
            fenwick.partners(*orderings, match, weights, up) for up in (False, True)
        ]
    else:
        statistic = sigmoid_statistic(x, y)
        sides = [statistic.partners(match, weights, up) for up in (False, True)]
    return np.array(sides)


def own_partners(
    margin: Margin, weights: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Weigh the partners that one variable puts below and above each rank."""
    if margin.kernel is None:
        return margin.sides(weights)
    if weights is None and "partners" in margin.cache:
        return margin.cache["partners"]
    quadrants = partners(margin, Margin(margin.ordering), weights=weights)
    sides = quadrants[0, 0], quadrants[1, 1]
    if weights is None:
        margin.cache["partners"] = sides
    return sides


def moments(margin: Margin) -> tuple[float, np.ndarray]:
    """Return what `rank_moments` does, with each pair weighed by the kernel."""
    if "moments" not in margin.cache:
        if margin.kernel is None:
            margin.cache["moments"] = rank_moments(margin.ordering)
        else:
            below, above = own_partners(margin)
            a2 = 2 * margin.sum_strata(partners(margin, margin)[0, 0])
            a3 = margin.sum_strata((below - above) ** 2) - a2
            margin.cache["moments"] = below.sum(), np.array([a2, a3])
    return margin.cache["moments"]


def own_total(margin: Margin) -> float:
    """Return the weight of the pairs that one variable orders; exact without kernel."""
    return (
        moments(margin)[0] if margin.kernel is None else own_partners(margin)[0].sum()
    )
