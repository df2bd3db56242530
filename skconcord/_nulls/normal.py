"""The normal tail of the z-score."""

import numpy as np
from scipy.special import log_ndtr

from .._coefficients import Pair
from .base import Method, Question


class Asymptotic(Method):
    """`method="asymptotic"`."""

    _label = "asymptotic"
    _has_null = _may_break_ties = False

    def _run(self, question: Question) -> np.ndarray:
        return question.answer(
            self._label, log_tail=log_tail(question, question.zscores)
        )


def log_tail(question: Question, zscores: np.ndarray) -> np.ndarray:
    """Return the log of the normal tail that `question` asks for."""
    return question.tail(log_ndtr(zscores), log_ndtr(-zscores))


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
