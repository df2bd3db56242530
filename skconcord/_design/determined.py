"""Find the variables that a covariate determines, of which adjusting leaves nothing."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import gammaln

from .._coefficients.margin import Margin
from .._coefficients.pairing import Pairing
from .._utils.warnings import Doubt

_GLANCE = 16  # rows that are checked first, which rules out most covariates
# With fewer distinct orderings, a variable may be monotone in a covariate by chance.
_LEAST_LOG_ORDERS = math.log(1e4)
DETERMINED = Doubt(
    "the covariates or strata determine a variable, so nothing of it is left to test",
    finding="One variable ({}) is a function of the covariates, or is constant "
    "within their categories. To test it, leave out the covariates that fix its value.",
)


class Determined:
    """Finds the variables that are monotone functions of one of the `numbers`."""

    def __init__(self, numbers: np.ndarray) -> None:
        self.numbers = numbers
        rows = np.flatnonzero(~np.isnan(numbers).any(axis=0))
        self.orders = rows[np.argsort(numbers[:, rows], axis=1)]
        glance = np.linspace(0, len(rows) - 1, min(len(rows), _GLANCE)).astype(int)
        self.glances = self.orders[:, glance]

    def find(self, pairing: Pairing) -> np.ndarray:
        """Mark the pairs that have such a variable."""
        return self._test(pairing.xs)[pairing.i] | self._test(pairing.ys)[pairing.j]

    def _test(self, margins: Sequence[Margin]) -> np.ndarray:
        """Test each variable, on the rows that it and the covariates have."""
        values = np.array(
            [np.append(m.ordering.values, np.nan)[m.ordering.ranks] for m in margins]
        )
        glances = values[:, self.glances]
        rises = (glances[..., 1:] > glances[..., :-1]).any(axis=-1)
        falls = (glances[..., 1:] < glances[..., :-1]).any(axis=-1)
        found = np.zeros(len(margins), bool)
        for k, covariate in np.argwhere(~(rises & falls)).tolist():
            found[k] |= self._follows(values[k], covariate)
        return found

    def _follows(self, values: np.ndarray, covariate: int) -> bool:
        """Test for a monotone function of a covariate that chance does not explain."""
        rows = self.orders[covariate]
        rows = rows[~np.isnan(values[rows])]
        before, after = values[rows[:-1]], values[rows[1:]]
        if not ((before <= after).all() or (before >= after).all()):
            return False
        numbers = self.numbers[covariate, rows]
        if (numbers[:-1] == numbers[1:])[before != after].any():
            return False
        ties = np.unique(values[rows], return_counts=True)[1]
        return gammaln(len(rows) + 1) - gammaln(ties + 1).sum() > _LEAST_LOG_ORDERS
