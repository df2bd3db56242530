"""The null of a sum of products of scores, one of which is permuted within blocks."""

import numpy as np

from ..._coefficients.batch import PermutationBatch
from ..._coefficients.correlation import CorrelationPair
from ..._coefficients.margin import Margin, prepare
from ..._coefficients.measure import Request
from ..._coefficients.pairing import Pairing
from ..._inputs.options import Rule
from ..._inputs.rows import Groups
from ..._inputs.values.column import Column
from ..._native import dispatch
from ..answers import read_answers
from ..null import Nulls
from ..precision import is_imprecise
from .pairs import PairNull

# The sum over the lengths of its two vectors is their correlation within blocks, so
# the code that permutes a correlation serves.
_PRODUCTS = Rule("pearson")
_DIGITS = 10  # of a score that are kept, so that rounding errors part no ties
ROUNDING = 1e-8  # what that can do to a correlation


class ScoreNulls(Nulls):
    """Each column of `x` against `y`, whose rows are permuted in blocks of `sizes`.

    `y` has one column, or one for each of x. `gaps` multiplies the widest gaps between
    the two variables' values, in standard deviations, which says how lumpy a null can
    be. A fit has `used` some of the degrees of freedom that permutations assume.
    """

    def __init__(
        self,
        x: np.ndarray,
        y: np.ndarray,
        sizes: np.ndarray,
        gaps: np.ndarray,
        used: np.ndarray | float = 0,
    ) -> None:
        self.x, self.y, self.sizes = x, y, sizes
        starts = np.append(0, np.cumsum(sizes)).astype(np.int32)
        correlations, self.n_effective, cumulants = dispatch.scores.correlate(
            np.ascontiguousarray(x), np.ascontiguousarray(y), starts
        )
        spreads, freedom = np.sqrt(cumulants[:, 2]), len(y) - len(sizes)
        self._observed = shrink(correlations, spreads, used, freedom)
        self.zscores = self._observed / spreads
        self._series = dispatch.scores.series_tails(
            cumulants, self._observed, gaps / len(y), self.n_effective
        )

    def observed(self, which: np.ndarray) -> np.ndarray:
        return self._observed[which]

    def saddlepoints(self, which: np.ndarray, alternative: str) -> np.ndarray:
        out = read_answers(self._series[which], alternative)
        if len(rough := np.flatnonzero(is_imprecise(out))):
            pairing, places = self._sort(which[rough]), np.arange(len(rough))
            batch = PermutationBatch(pairing, _PRODUCTS, Request(tests=True))
            tails = batch.solve(places, self._observed[which[rough]])
            out[rough] = read_answers(tails, alternative)
        return out

    def draw_costs(self, which: np.ndarray) -> float:
        return 8 * len(self.y)

    def __getitem__(self, place: int) -> "ScoreNull":
        return ScoreNull(CorrelationPair(*self._sort(np.array([place]))[0], _PRODUCTS))

    def _sort(self, which: np.ndarray) -> Pairing:
        """Sort the scores of some pairs within their blocks."""
        count = len(self.sizes)
        blocks = Groups(np.arange(count).repeat(self.sizes), count)

        def sort(values: np.ndarray) -> Margin:
            kept = (values / (abs(values).max() or 1)).round(_DIGITS)
            return prepare(Column(kept), blocks)

        columns, j = np.unique(which % self.y.shape[1], return_inverse=True)
        xs, ys = map(sort, self.x.T[which]), map(sort, self.y.T[columns])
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
    """Return correlations as extreme on `freedom` degrees as these are on fewer.

    On d degrees of freedom, a correlation r has a normal deviate whose square is close
    to -(d - 1/2) log(1 - r^2). Within one standard deviation nothing moves, since a
    lumpy null may have most of its weight exactly there.
    """
    power = np.maximum(1 - used / max(freedom - 1.5, 1), 0)
    sizes = np.minimum(abs(correlations), 1)
    shrunk = np.where(used, np.sqrt(1 - (1 - sizes**2) ** power), sizes)
    return np.copysign(np.maximum(shrunk, np.minimum(sizes, spreads)), correlations)
