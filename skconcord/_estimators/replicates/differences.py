"""The distributions of replicate and population differences, never stored."""

from typing import Any

import numpy as np

from ..._coefficients.margin import Margin, prepare
from ..._inputs.rows import Groups
from ..._inputs.values.column import Column
from ..._native.order.ordering import Ordering
from ..._native.support.interrupt import checkpoint

_SAMPLE = 1000  # order statistics, for a quantile of the differences
_MAX_BINS, _CONDITIONS_A_BIN = 15, 20


class Differences:
    """Replicate differences are within conditions.

    Population differences are between conditions, or among `population` if given.
    """

    def __init__(
        self, values: Column, conditions: Groups, population: Column | None
    ) -> None:
        self.within = prepare(values, conditions)
        self.pooled = prepare(population or values, None)
        self.overlap = population is None  # the pooled pairs include the replicate ones
        self.n_replicate = self.within.n_pairs
        self.n_population = self.pooled.n_pairs - self.overlap * self.n_replicate

    def cdfs(self, differences: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the shares of replicate and of population differences up to each."""
        within, pooled = (
            np.array([_count_within(m, d) for d in differences])
            for m in (self.within, self.pooled)
        )
        between = pooled - self.overlap * within
        return within / self.n_replicate, between / self.n_population

    def mean_replicate_difference(self) -> float:
        """Return the mean over all replicate pairs."""
        return float(self._difference_terms(self.n_replicate).sum())

    def noise_by_level(self) -> np.ndarray:
        """Bin the replicated conditions by their mean, with about as many in each bin.

        A bin's row has its median level, and the quartiles of its conditions' mean
        replicate differences.
        """
        margin = self.within
        sizes, repeated = margin.spread(margin.sizes), margin.sizes > 1
        levels = margin.sum_strata(margin.ordering.values / sizes)[repeated]
        terms = self._difference_terms(np.maximum(sizes * (sizes - 1) / 2, 1))
        noise = margin.sum_strata(terms)[repeated]
        count = np.clip(len(levels) // _CONDITIONS_A_BIN, 1, _MAX_BINS)
        edges = np.quantile(levels, np.arange(1, count) / count)
        bins = np.searchsorted(edges, levels)
        rows = [
            [np.median(levels[own]), *np.quantile(noise[own], [0.25, 0.5, 0.75])]
            for own in (bins == k for k in np.unique(bins))
        ]
        return np.array(rows)

    def _difference_terms(self, n_pairs: Any) -> np.ndarray:
        """Return the gap below each value, times the share of pairs that span it."""
        margin, order = self.within, self.within.ordering
        lower = np.arange(order.size) - margin.spread(order.starts[:-1])
        spanning = lower * (margin.spread(margin.sizes) - lower) / n_pairs
        return np.diff(order.values, prepend=order.values[0]) * spanning

    def population_quantile(self, share: float) -> float:
        """Estimate a quantile of the non-zero differences, from order statistics."""
        values = self.pooled.ordering.values
        ranks = np.linspace(0, len(values) - 1, min(len(values), _SAMPLE))
        sample = values[np.rint(ranks).astype(np.intp)]
        differences = sample[:, None] - sample
        return float(np.quantile(differences[differences > 0], share))

    def gap_around(self, difference: float) -> tuple[float, float]:
        """Return the observed differences next below (or 0) and above this one."""
        low, high = 0.0, np.inf
        for margin in self.within, self.pooled:
            order, values = margin.ordering, margin.ordering.values
            arrays = order.starts, order.rows, values
            below = Ordering(len(order.ranks), *arrays, None, difference).below
            low = max(low, (values - values[below]).max())
            exceeds = below > margin.spread(order.starts[:-1])
            high = (values - values[below - 1])[exceeds].min(initial=high)
        return low, high if high < np.inf else difference


def _count_within(margin: Margin, difference: float) -> int:
    checkpoint()
    return margin.n_pairs - margin.ordering.count_beyond(difference)
