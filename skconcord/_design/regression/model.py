"""What all the tiles of a regression share: its terms, and its responses' fits."""

from typing import Any

import numpy as np

from ..._inputs.covariates import Covariates
from ..._inputs.rows import Groups
from ..._native.support.interrupt import checkpoint
from ..determined import Determined
from .columns import ScoredColumns
from .fit import Fit, Plan, fit_response, plan_fit
from .terms import Terms

_KEPT_BYTES = 2**27  # of fits; any further ones are made again for each tile
_ROW_BYTES = 56  # of a fit


class Model:
    """The terms, and a cache of the responses' fits.

    `plans` is empty unless it comes from a stored result, which has one for each column
    of y. A fit depends on its response alone, so the cache changes no result.
    """

    def __init__(
        self, covariates: Covariates, terms: Terms, plans: dict[int, Plan]
    ) -> None:
        self.covariates, self.terms, self.plans = covariates, terms, plans
        self.determined = Determined(covariates.numbers)
        self.everyone = Groups(np.where(terms.cells < 0, -1, 0), 1)
        self._fits: dict[int, Fit] = {}
        self._begun: set[int] = set()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_fits": {}, "_begun": set()}

    def plan(self, column: int, scores: np.ndarray, rows: np.ndarray) -> Plan:
        """Return the plan of a response that has these scores on these rows."""
        return self.plans.get(column) or plan_fit(scores, rows, self.terms)

    def fit_all(self, columns: np.ndarray, y: ScoredColumns) -> dict[int, Fit]:
        """Return the fits of the responses that vary, which are these `columns`."""
        fits, responses = dict[int, Fit](), list(y.varying())
        # Threads share the work: each leaves for last what another has begun.
        for is_last in False, True:
            for j, scores, rows in responses:
                column = int(columns[j])
                if j not in fits and (is_last or column not in self._begun):
                    self._begun.add(column)
                    fits[j] = self._fit(column, scores, rows)
        return fits

    def _fit(self, column: int, scores: np.ndarray, rows: np.ndarray) -> Fit:
        if (fit := self._fits.get(column)) is None:
            checkpoint()
            plan = self.plan(column, scores, rows)
            fit = fit_response(scores, rows, self.terms, plan)
            if len(self._fits) * len(rows) * _ROW_BYTES < _KEPT_BYTES:
                self._fits[column] = fit
        return fit
