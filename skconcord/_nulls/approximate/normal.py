"""The normal tail of the z-score, and checks on it."""

import numpy as np
from scipy.special import log_ndtr, logsumexp

from ..._coefficients import Pair
from ..._inputs.problem import Problem
from ..answers import make_answers, pick_tail
from ..base import Method


class Asymptotic(Method):
    """`method="asymptotic"`."""

    _label = "asymptotic"

    def _check(self, problem: Problem) -> None:
        if problem.rule.kernel_xy is not None:
            raise ValueError(
                f"method={self._label!r} needs weights that factor into kernel_x and "
                "kernel_y. With kernel_xy, use a permutation method."
            )

    def _settle(self, measured: np.ndarray, alternative: str) -> np.ndarray:
        tail = log_tail(alternative, measured["zscore"])
        return make_answers(alternative, self._label, log_tail=tail)


def log_tail(alternative: str, zscores: np.ndarray) -> np.ndarray:
    """Return the log of the normal tail that the alternative asks for."""
    return log_ndtr(pick_tail(alternative, zscores, -zscores))


def excess_log_tail(pair: Pair, zscores: np.ndarray) -> np.ndarray:
    """Estimate by how much the true log tail exceeds the normal one.

    These are the first terms of Cramer's series, for the linear part of the statistic.
    """
    n = np.maximum(pair.x.sizes, 1)
    (a2, a3, a4), (b2, b3, b4) = (
        [margin.sum_strata(pair.scores(margin) ** power) / n for power in (2, 3, 4)]
        for margin in (pair.x, pair.y)
    )
    variance = (n * a2 * b2).sum()
    third = (n * a3 * b3).sum()
    fourth = (n * ((a4 - 3 * a2**2) * (b4 - 3 * b2**2) - 6 * (a2 * b2) ** 2)).sum()
    units = zscores / variance**0.5
    return np.maximum(third * units**3 / 6, 0) + fourth * units**4 / 24


def chernoff_log_tail(pair: Pair, zscores: np.ndarray) -> np.ndarray:
    """Return Chernoff's bound on the log tail beyond each z-score, for the linear part.

    Partners are drawn with replacement and strata are pooled, so it is approximate.
    Unlike the normal tail, it knows that one lucky outlier can make z enormous.
    """
    (a, a_sizes), (b, b_sizes) = (_binned(pair.scores(m)) for m in (pair.x, pair.y))
    products = np.outer(a, b) / pair.size**0.5
    out = np.zeros(len(zscores))
    for tilt in np.geomspace(0.01, 1e4, 150):
        for signed in -tilt, tilt:
            rows = logsumexp(signed * products, b=b_sizes / pair.size, axis=1)
            out = np.minimum(out, rows @ a_sizes - signed * zscores)
    return out


def _binned(scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the means and sizes of bins of standard scores, finest at both ends."""
    n = len(scores)
    steps = np.geomspace(1, n / 2, 40).astype(int)
    edges = np.unique([0, *steps, *(n - steps), n])
    sizes = np.diff(edges)
    return np.add.reduceat(np.sort(scores), edges[:-1]) / sizes / scores.std(), sizes
