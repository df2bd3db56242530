"""Interpolate the saddlepoint's deviate, where many statistics share one null."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._native.tile import DEVIATE

_MAX_ERROR = 0.005  # in the deviate; beyond it, a value gets its own solution


def interpolate(
    solve: Callable[[np.ndarray], np.ndarray], statistics: np.ndarray, spacing: float
) -> np.ndarray:
    """Approximate `solve(statistics)` from its deviates at the multiples of `spacing`.

    Those nodes are fixed, so no result depends on the other statistics.
    """
    steps, shares = np.divmod(statistics / spacing, 1)
    steps = (steps - (first := steps.min())).astype(np.intp)
    nodes = solve((first + np.arange(-2, steps.max() + 4)) * spacing)
    # Lagrange's cubic through the two nodes on either side of each interval.
    a, b, c, d = sliding_window_view(nodes["deviate"][1:-1], 4)[steps].T
    out = np.empty(len(statistics), DEVIATE)
    bend = (a - 2 * b + c) * (2 - shares) + (b - 2 * c + d) * (1 + shares)
    out["deviate"] = b + shares * (c - b - (1 - shares) * bend / 6)
    low, high = nodes[2:-3][steps], nodes[3:-2][steps]
    out["half_step"] = low["half_step"] + shares * (
        high["half_step"] - low["half_step"]
    )
    # Its error is 3/128 of the fourth difference if smooth, and 1/10 at a corner.
    fourth = abs(np.diff(nodes["deviate"], 4))
    errors = np.maximum(fourth[:-1], fourth[1:])[steps] / 10
    out["error"] = np.hypot(np.maximum(low["error"], high["error"]), errors)
    if (rough := ~(errors <= _MAX_ERROR)).any():
        distinct, inverse = np.unique(statistics[rough], return_inverse=True)
        out[rough] = solve(distinct)[inverse]
    return out
