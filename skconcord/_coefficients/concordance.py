"""The concordance index: CI, rCI and kCI, under every tie rule."""

import math
from functools import partial

import numpy as np

from .._inputs.options import Rule
from .._native import dispatch
from .._native.moments import permutation_variance
from .._native.statistic import CallbackStatistic, Statistic
from .._native.table import TableStatistic
from . import blocks, sums
from .margin import Margin
from .pair import Pair

MAX_TABLE_SIZE = 3000  # two n-by-n tables then take 144 MB


class ConcordancePair(Pair):
    """The index 1/2 + (C - D) / (2 N)."""

    def __init__(self, x: Margin, y: Margin, rule: Rule) -> None:
        super().__init__(x, y, rule)
        self._sums: tuple[float, float, int] | None = None

    def sums(self) -> tuple[float, float, int]:
        """Return C, D and the number of observations."""
        if self._sums is not None:
            return self._sums
        if self.is_weighted:
            totals = sums.totals(self.x, self.y, self.rule.kernel_xy)
            self._sums = (*totals, self.x.ordering.size)
        else:
            x, y = self.whole_x.ordering, self.whole_y.ordering
            self._sums = dispatch.counter.count_pairs(x, y)
        return self._sums

    @property
    def size(self) -> int:
        return super().size if self._sums is None else self._sums[2]

    def fixed_total(self) -> float:
        """Return N under the tie rules that fix it, and 0 under "ignore"."""
        if self.rule.ties == "ignore":
            return 0
        if self.rule.ties == "half":
            return self.y.n_pairs
        return sums.own_total(self.y if self.rule.ties == "half_x" else self.x)

    def statistic(self) -> float:
        concordant, discordant, _ = self.sums()
        return _index(concordant, discordant, self.fixed_total())

    def weighted_statistic(self, row_weights: np.ndarray) -> float:
        """Return the index with each pair weighed by the product of its rows'."""
        weights = row_weights[self.x.ordering.rows]
        totals = ((part * weights).sum() for part in self.partners(row_weights))
        concordant, discordant, total = totals
        return _index(concordant, discordant, total)

    def partners(self, row_weights: np.ndarray | None = None) -> tuple[np.ndarray, ...]:
        """Return each observation's part in C, D and N; each pair has two parts."""
        x, y, ties = self.x, self.y, self.rule.ties
        x_weights = y_weights = None
        if row_weights is not None:
            x_weights = row_weights[x.ordering.rows]
            y_weights = row_weights[y.ordering.rows]
        quadrants = sums.partners(x, y, self.rule.kernel_xy, x_weights)
        concordant = quadrants[0, 0] + quadrants[1, 1]
        discordant = quadrants[0, 1] + quadrants[1, 0]
        if ties == "ignore":
            total = concordant + discordant
        elif ties == "half_x":
            total = np.add(*sums.own_partners(y, y_weights))[self.match]
        elif ties == "half_y":
            total = np.add(*sums.own_partners(x, x_weights))
        else:
            own = np.ones(len(concordant)) if x_weights is None else x_weights
            total = x.spread(x.sum_strata(own)) - own
        return concordant, discordant, total

    def counts(self) -> tuple[float, ...]:
        concordant, discordant, _ = self.sums()
        x, y = self.x, self.y
        both = concordant + discordant
        if self.rule.kernel_xy is not None:
            # Only pairs that both variables order have a weight; ties are counted.
            both = sum(dispatch.counter.count_pairs(x.ordering, y.ordering)[:2])
        tied_x, tied_y = sums.own_total(y) - both, sums.own_total(x) - both
        neither = self.y.n_pairs - both - tied_x - tied_y
        return concordant, discordant, max(tied_x, 0), max(tied_y, 0), max(neither, 0)

    def zscore(self) -> float:
        if self.rule.kernel_xy is not None:
            return math.nan  # the variance needs weights that factor into x and y
        a, b = sums.moments(self.x)[1], sums.moments(self.y)[1]
        variance = permutation_variance(self.x.ordering, a, b)
        concordant, discordant, _ = self.sums()
        return (concordant - discordant) / variance**0.5 if variance > 0 else math.nan

    def scores(self, margin: Margin) -> np.ndarray:
        return (
            np.subtract(*sums.own_partners(margin)) / margin.spread(margin.sizes) ** 0.5
        )

    def influence(self) -> np.ndarray:
        concordant, discordant, total = self.partners()
        net = concordant - discordant
        return (net - net.sum() / total.sum() * total) / total.sum()

    def _engine(self, swaps: bool) -> str:
        if not self.is_weighted:
            return "counter"
        separable = self.rule.kernel_xy is None
        if separable and not swaps and self.x.is_compiled and self.y.is_compiled:
            return "sigmoid"
        return "table" if separable and self.size <= MAX_TABLE_SIZE else "blocks"

    def compile(self, swaps: bool = False) -> Statistic:
        x, y, total = self.x, self.y, self.fixed_total()
        common = x.ordering, y.ordering, total
        match self._engine(swaps):
            case "counter":
                return dispatch.counter.RankStatistic(*common)
            case "sigmoid":
                return sums.sigmoid_statistic(x, y, total)
            case "table":
                tables = blocks.table(x), blocks.table(y)
                return TableStatistic(*common, *tables, x.kernel is not None)
        return CallbackStatistic(
            *common, partial(blocks.sums, x, y, self.rule.kernel_xy)
        )

    def costs(self) -> tuple[float, float]:
        n, pairs = self.size, self.y.n_pairs
        span = 2 * pairs / max(n, 1)  # the typical size of a stratum
        permutation = {
            "counter": n * (6 + 3 * math.log2(1 + span / 1024)),
            "sigmoid": 25 * n + 0.6 * pairs,
            "table": 10 * n + 1.2 * pairs,
            "blocks": 50_000 + 70 * pairs,
        }[self._engine(swaps=False)]
        censored = any(m.ordering.observed is not None for m in (self.x, self.y))
        swap = {
            "counter": 45 + span * (1.5 if censored else 0.07),
            "table": 45 + span,
        }.get(self._engine(swaps=True), math.inf)
        return 30 + 15 * len(self.x.sizes) + permutation, swap

    def tolerance(self, observed: np.ndarray) -> np.ndarray:
        # Equal ratios of integers are equal floats. Otherwise this is scipy's rule.
        return observed * (100 * np.finfo(float).eps if self.is_weighted else 0)

    @property
    def drift(self) -> float:
        return 1e-11 if self.is_weighted else 0


def _index(concordant: float, discordant: float, total: float) -> float:
    """Return the index as the native `Statistic.value` does, but NaN at N = 0."""
    ordered = concordant + discordant
    if total > 0:
        return min(max((concordant + (total - ordered) / 2) / total, 0.0), 1.0)
    return concordant / ordered if ordered > 0 else math.nan
