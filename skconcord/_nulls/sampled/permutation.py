"""A fixed number of permutations: `scipy.stats.PermutationMethod`."""

import math
from typing import Any

import numpy as np

from ..._inputs.scalars import check_integer
from ..base import Method, Question
from ..exact.enumeration import enumerate_null
from ..null import Nulls
from .draws import Draws, count_hits, estimate


class FixedPermutations(Method):
    """Draw `n_resamples` permutations, or enumerate if there are no more than that."""

    _label = "permutation"

    def __init__(self, n_resamples: float) -> None:
        self.n_resamples = check_integer("n_resamples", n_resamples, 1)

    def _expected_draws(
        self, nulls: Nulls, which: np.ndarray, pvalues: np.ndarray
    ) -> Any:
        return self.n_resamples

    def _run(self, question: Question) -> np.ndarray:
        log_permutations = question.null.log_arrangements(distinct=False)
        if log_permutations < math.log(self.n_resamples + 0.5):
            return enumerate_null(question)
        bounds, hits = question.bounds(), np.zeros((2, len(question)), np.int64)
        for batch in Draws(question).until(self.n_resamples):
            hits += count_hits(batch, bounds)
        fields = estimate(question.tail(*hits), self.n_resamples)
        return question.answer(self._label, **fields)
