"""The concordance index: CI, rCI and kCI, under every tie rule."""

import math
from functools import partial

import numpy as np

from .._inputs.kernels import SigmoidKernel
from .._native import dispatch
from .._native.kernel.tabulated import TableStatistic
from .._native.statistic import CallbackStatistic, Statistic, find_index
from . import callables, sums
from .margin import Margin
from .pair import Pair

MAX_TABLE_SIZE = 3000  # two n-by-n tables then take 144 MB


class ConcordancePair(Pair):
    """The index 1/2 + (C - D) / (2 N)."""

    def fixed_total(self) -> float | None:
        """Return N, unless it is C + D and so changes under permutation."""
        return None if self.rule.ties == "ignore" else float(self.counted["total"])

    def pruned(self) -> Pair:
        # Most small strata hold no carrier of a rare mutation, or no responder.
        x, y, rule = self.x, self.y, self.rule
        if len(x.sizes) == 1 or rule.ties != "ignore" or rule.kernel_xy is not None:
            return self
        kept = (x.sum_strata(x.sides()[0]) > 0) & (y.sum_strata(y.sides()[0]) > 0)
        if kept.all():
            return self
        return ConcordancePair(x.keep(x.spread(kept)), y.keep(y.spread(kept)), rule)

    def weighted_statistic(self, row_weights: np.ndarray) -> float:
        """Return the index with each pair weighed by the product of its rows'."""
        weights = row_weights[self.x.ordering.rows]
        return find_index(*((k * weights).sum() for k in self.partners(row_weights)))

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
            total = np.add(*sums.marginal_partners(y, y_weights))[self.match]
        elif ties == "half_y":
            total = np.add(*sums.marginal_partners(x, x_weights))
        else:
            own = np.ones(len(concordant)) if x_weights is None else x_weights
            total = x.spread(x.sum_strata(own)) - own
        return concordant, discordant, total

    def scores(self, margin: Margin) -> np.ndarray:
        return (
            np.subtract(*sums.marginal_partners(margin))
            / margin.spread(margin.sizes) ** 0.5
        )

    def influence(self, row_weights: np.ndarray | None = None) -> np.ndarray:
        concordant, discordant, total = self.partners(row_weights)
        net = concordant - discordant
        if row_weights is not None:
            net, total = net * row_weights[self.rows], total * row_weights[self.rows]
        return (net - net.sum() / total.sum() * total) / total.sum()

    def _engine(self, swaps: bool) -> str:
        if not self.is_weighted:
            return "counter"
        if not swaps and sums.is_compiled(self.x, self.y, self.rule.kernel_xy):
            return "sigmoid"
        separable = self.rule.kernel_xy is None
        return "table" if separable and self.size <= MAX_TABLE_SIZE else "callables"

    def compile(self, swaps: bool = False) -> Statistic:
        x, y, total = self.x, self.y, self.fixed_total()
        common = x.ordering, y.ordering, total
        match self._engine(swaps):
            case "counter":
                return dispatch.counter.RankStatistic(*common)
            case "sigmoid":
                return dispatch.sigmoid.SigmoidStatistic(x.kernel, y.kernel, *common)
            case "table":
                tables = callables.table(x), callables.table(y)
                return TableStatistic(*common, *tables, x.kernel is not None)
        return CallbackStatistic(
            partial(callables.sums, x, y, self.rule.kernel_xy), *common
        )

    def costs(self) -> tuple[float, float]:
        n, pairs = self.size, self.y.n_pairs
        span = 2 * pairs / max(n, 1)  # the typical size of a stratum
        permutation = {
            "counter": n * (6 + 3 * math.log2(1 + span / 1024)),
            "sigmoid": 25 * n + self._sigmoid_cost(),
            "table": 10 * n + 1.2 * pairs,
            "callables": 50_000 + 70 * pairs,
        }[self._engine(swaps=False)]
        censored = any(m.ordering.observed is not None for m in (self.x, self.y))
        swap = {
            "counter": 45 + span * (1.5 if censored else 0.07),
            "table": 45 + span,
        }.get(self._engine(swaps=True), math.inf)
        return 30 + 15 * len(self.x.sizes) + permutation, swap

    @property
    def _kernels(self) -> list[SigmoidKernel]:
        return [m.kernel for m in (self.x, self.y) if m.kernel is not None]

    def _expanded_sizes(self) -> np.ndarray:
        """Return the sizes of the strata whose sigmoid weights are expanded."""
        sizes = self.y.sizes
        if self._engine(swaps=False) != "sigmoid":
            return sizes[:0]
        return sizes[sizes >= dispatch.sigmoid.LARGE[len(self._kernels)]]

    def _sigmoid_cost(self) -> float:
        sizes = self._expanded_sizes()
        direct = self.y.n_pairs - int(sizes @ (sizes - 1)) // 2
        steps = float((sizes * np.log2(sizes / 64)).sum())
        for kernel in self._kernels if len(sizes) else ():
            # A sharp rise far from 0 cuts the blocks as a second staircase would.
            steps *= min(max(kernel.slope * kernel.midpoint, 1) ** 0.2, 2.4)
        return 0.6 * direct + 50 * (1 + len(self._kernels)) * steps

    def tolerance(self, observed: np.ndarray) -> np.ndarray:
        # Equal ratios of integers are equal floats. Otherwise this is scipy's rule.
        if not self.is_weighted:
            return observed * 0
        # Under a fixed N, an index near 0 is a difference of terms near 1/2.
        total = self.fixed_total()
        rounding = np.maximum(observed, 0.5 if total else 0) * 100 * np.finfo(float).eps
        if not len(self._expanded_sizes()):
            return rounding
        # Two equal indices may also differ by the errors of their expansions.
        share = 1.0
        if total:
            share = (self.counted["concordant"] + self.counted["discordant"]) / total
        return rounding + 4 * dispatch.sigmoid.PAIR_ERROR * share

    @property
    def drift(self) -> float:
        return 1e-11 if self.is_weighted else 0
