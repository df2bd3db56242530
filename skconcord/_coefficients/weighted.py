"""The index under sample weights, with what its interval needs."""

from dataclasses import dataclass

import numpy as np

from . import sums
from .concordance import ConcordancePair


@dataclass(frozen=True, slots=True)
class WeightedIndex:
    """An index in which a pair weighs the product of its two `row_weights`."""

    pair: ConcordancePair
    row_weights: np.ndarray

    def statistic(self) -> float:
        """Return the index, or NaN without a pair."""
        return self.pair.weighted_statistic(self.row_weights)

    def influence(self) -> np.ndarray:
        """Differentiate by the log of each weight, by x's ranks."""
        return self.pair.influence(self.row_weights)

    def effective_size(self) -> float:
        """Count the observations that carry the weighted pairs of y."""
        weights = self.row_weights[self.pair.y.ordering.rows]
        below, above = sums.marginal_partners(self.pair.y, weights)
        return sums.effective_size(weights * (below - above))
