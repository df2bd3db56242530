"""Pearson's and Spearman's correlation, of scores centred within strata."""

import math

import numpy as np

from .._native import dispatch
from .._native.statistic import Statistic
from .margin import Margin
from .pair import Pair


class CorrelationPair(Pair):
    """The sum of products of two variables' unit scores."""

    def scores(self, margin: Margin) -> np.ndarray:
        return dispatch.linear.unit_scores(
            margin.ordering, self.rule.coefficient.scores
        )

    def influence(self) -> np.ndarray:
        a, b, r = self.scores(self.x), self.scores(self.y), self.statistic()
        paired_b = b[self.match]
        influence = a * paired_b - r * (a**2 + paired_b**2) / 2
        if self.rule.coefficient.uses_midranks:
            paired_a = np.empty_like(a)
            paired_a[self.match] = a
            influence += _through_ranks(self.x, paired_b - r * a)
            influence += _through_ranks(self.y, paired_a - r * b)[self.match]
        return influence

    def compile(self, swaps: bool = False) -> Statistic:
        x, y = self.x, self.y
        return dispatch.linear.LinearStatistic(
            x.ordering, y.ordering, self.scores(x), self.scores(y)
        )

    def costs(self) -> tuple[float, float]:
        misses = math.log2(1 + self.size / 16384)  # of the caches
        return 30 + self.size * (4 + misses), 35 * (1 + misses)

    def tolerance(self, observed: np.ndarray) -> np.ndarray:
        return np.full_like(observed, 1e-13)

    @property
    def drift(self) -> float:
        return 1e-12


def _through_ranks(margin: Margin, gradient: np.ndarray) -> np.ndarray:
    """Return the influence that a weight has by moving the others' midranks."""
    midranks = np.subtract(*margin.sides())
    below, above = margin.sides(gradient)
    return (above - below) / math.sqrt((midranks**2).sum())
