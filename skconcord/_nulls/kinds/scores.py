"""The null of a sum of products of scores, one of which is permuted within blocks."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._coefficients.batch import PermutationBatch
from ..._coefficients.correlation import CorrelationPair
from ..._coefficients.margin import Margin, prepare
from ..._coefficients.measure import Request
from ..._coefficients.pairing import Pairing
from ..._inputs.coefficients import PEARSON
from ..._inputs.options import Rule
from ..._inputs.rows import Groups
from ..._inputs.values.column import Column
from ..._native import dispatch
from ..._utils.groups import group_means
from ..answers import read_answers
from ..null import Nulls, SharedDraws
from .columns import ROUNDING, ProductDraws
from .pairs import PairNull

# Divided by the norms of its two vectors, the sum is their correlation within blocks.
# So the code that permutes a correlation serves.
_PRODUCTS = Rule(PEARSON)
_DIGITS = 10  # of a score that are kept, so that rounding errors break no ties


@dataclass(frozen=True, slots=True)
class Features:
    """Some `columns` of a table of scores, on `rows` that are in blocks of `sizes`.

    A column is read as its residuals on up to three orthonormal covariates, `links`,
    and on the blocks' means, times each row's entry in `factors`. So one table serves
    many responses, and stays in the cache.
    """

    table: np.ndarray
    rows: np.ndarray
    columns: np.ndarray
    sizes: np.ndarray
    links: np.ndarray
    factors: np.ndarray

    @classmethod
    def whole(cls, table: np.ndarray, sizes: np.ndarray) -> Self:
        """Take a table as it is."""
        rows, columns = map(np.arange, table.shape)
        links, factors = np.empty((len(rows), 0)), np.ones(len(rows))
        return cls(np.ascontiguousarray(table), rows, columns, sizes, links, factors)

    def select(self, which: np.ndarray) -> Self:
        """Keep some of the columns."""
        return replace(self, columns=self.columns[which])

    def residuals(self) -> np.ndarray:
        """Return the columns' residuals, not yet multiplied by `factors`."""
        values = self.table[np.ix_(self.rows, self.columns)]
        values -= self.links @ (self.links.T @ values)
        return values - group_means(values, self.sizes)

    def correlate(self, y: np.ndarray) -> np.ndarray:
        """Return the native `SUMS` with y, which has one column, or one for each."""
        arrays = self.rows, self.columns, self.sizes, self.links, self.factors
        return dispatch.permuted.correlate(self.table, *arrays, np.ascontiguousarray(y))


class ScoreNulls(Nulls):
    """Each feature against y, whose rows are permuted within the blocks.

    `sums` are from `x.correlate(y)`. `gaps` is the product of the widest gaps in the
    two variables' sorted values, in standard deviations: it bounds the null's steps.
    `used` counts the degrees of freedom that a regression took; see `shrink`.
    Unless `shares_y`, each feature has its own column of y, and shares no draws.
    """

    def __init__(
        self,
        x: Features,
        y: np.ndarray,
        sums: np.ndarray,
        gaps: np.ndarray,
        used: np.ndarray | float = 0,
        shares_y: bool = True,
    ) -> None:
        self._shares_y = shares_y
        self.x, self.y, self.n_effective = x, y, sums["n_effective"]
        spreads, freedom = np.sqrt(sums["cumulants"][:, 2]), len(y) - len(x.sizes)
        self._observed = shrink(sums["correlation"], spreads, used, freedom)
        self.zscores = self._observed / spreads
        self._series = dispatch.permuted.series_tails(
            sums["cumulants"], self._observed, gaps / len(y), self.n_effective
        )

    def observed(self, which: np.ndarray) -> np.ndarray:
        return self._observed[which]

    def saddlepoints(self, which: np.ndarray, alternative: str) -> np.ndarray:
        batch = PermutationBatch(self._sort(which), _PRODUCTS, Request(tests=True))
        tails = batch.solve(np.arange(len(which)), self._observed[which])
        return read_answers(tails, alternative)

    def series(self, which: np.ndarray, alternative: str) -> np.ndarray:
        return read_answers(self._series[which], alternative)

    def shared_draws(self, which: np.ndarray) -> Iterator[SharedDraws]:
        if self._shares_y:
            x = self.x.select(which)
            scores = x.residuals() * x.factors[:, None]
            yield ProductDraws(which, self._observed[which], scores, self.y, x.sizes)

    def draw_costs(self, which: np.ndarray) -> float:
        return 8 * len(self.y)

    def __getitem__(self, place: int) -> "ScoreNull":
        return ScoreNull(CorrelationPair(*self._sort(np.array([place]))[0], _PRODUCTS))

    def _sort(self, which: np.ndarray) -> Pairing:
        """Sort the scores of some pairs within their blocks."""
        x, count = self.x.select(which), len(self.x.sizes)
        blocks = Groups(np.arange(count).repeat(x.sizes), count)

        def sort(values: np.ndarray) -> Margin:
            kept = (values / (abs(values).max() or 1)).round(_DIGITS)
            return prepare(Column(kept), blocks)

        columns, j = np.unique(which % self.y.shape[1], return_inverse=True)
        xs, ys = map(sort, x.residuals().T * x.factors), map(sort, self.y.T[columns])
        return Pairing(list(xs), list(ys), np.arange(len(which)), j, one_layout=False)


class ScoreNull(PairNull):
    """One such null. Its observed value is from the scores before they were rounded."""

    def __init__(self, pair: CorrelationPair) -> None:
        super().__init__(pair)
        self.drift = ROUNDING

    def tolerance(self, observed: np.ndarray) -> np.ndarray:
        return np.full_like(observed, ROUNDING)


def shrink(
    correlations: np.ndarray,
    spreads: np.ndarray | float,
    used: np.ndarray | float,
    freedom: int,
) -> np.ndarray:
    """Correct correlations of residuals for the degrees of freedom that a fit `used`.

    Permutations assume all of `freedom`. On d degrees, a correlation r has a normal
    deviate whose square is close to -(d - 1/2) log(1 - r^2), so this returns the r that
    keeps the deviate. Within one standard deviation, `spreads`, nothing moves, since a
    discrete null may have most of its mass exactly there.
    """
    power = np.maximum(1 - used / max(freedom - 1.5, 1), 0)
    sizes = np.minimum(abs(correlations), 1)
    shrunk = np.where(used, np.sqrt(1 - (1 - sizes**2) ** power), sizes)
    return np.copysign(np.maximum(shrunk, np.minimum(sizes, spreads)), correlations)
