"""Monte Carlo p-values, from a fixed number of draws or of hits."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._inputs.scalars import check_integer
from ..base import Method, Question
from ..exact.enumeration import enumerate_null
from ..null import Nulls
from .draws import Draws, count_hits, estimate, mark_hits


class FixedPermutations(Method):
    """`scipy.stats.PermutationMethod`. It enumerates if that takes no more draws."""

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
        run = SequentialRun(question, target=self.n_resamples + 1)  # it never stops
        run.extend(self.n_resamples)
        return run.answer()


@dataclass(frozen=True)
class BesagClifford(Method):
    """Permute until the tail has enough hits; a `method` for `concordance_test`.

    Large p-values stop early, and every p-value is valid. Its relative standard error
    is about ``1 / sqrt(n_exceedances)``, unless the cap comes first.

    Parameters
    ----------
    n_exceedances : int, default 100
        Stop once this many permutations are at least as extreme as the data. A
        two-sided test waits for the smaller tail.
    max_resamples : int, default 1_000_000
        The cap. The smallest p-value is ``1 / (max_resamples + 1)`` for each tail.

    Notes
    -----
    The stopping rule and its p-value are from [Besag1991]_.

    Examples
    --------
    >>> from skconcord import BesagClifford, concordance_test
    >>> x, y = range(12), [3, 9, 1, 11, 0, 6, 8, 2, 10, 4, 7, 5]
    >>> result = concordance_test(x, y, method=BesagClifford(20), rng=0)
    >>> print(result.pvalue > 0.3, result.n_resamples < 200)
    True True
    """

    n_exceedances: int = 100
    max_resamples: int = 1_000_000
    _label = "permutation"

    def __post_init__(self) -> None:
        for name in "n_exceedances", "max_resamples":
            object.__setattr__(self, name, check_integer(name, getattr(self, name), 1))

    def _expected_draws(
        self, nulls: Nulls, which: np.ndarray, pvalues: np.ndarray
    ) -> Any:
        return np.minimum(2 * self.n_exceedances / pvalues, self.max_resamples)

    def _run(self, question: Question) -> np.ndarray:
        run = SequentialRun(question, self.n_exceedances)
        run.extend(self.max_resamples)
        return run.answer()


class SequentialRun:
    """One stream of permutations, which each observed value leaves at its own stop."""

    def __init__(
        self, question: Question, target: int, draws: Draws | None = None
    ) -> None:
        self.question, self.target = question, target
        self.draws, self.bounds = draws or Draws(question), question.bounds()
        self.tails = np.zeros((2, len(question)), np.int64)
        self.stops = np.zeros(len(question), np.int64)

    @property
    def hits(self) -> np.ndarray:
        return self.question.tail(*self.tails)

    def extend(self, total: int) -> None:
        """Draw until every value has stopped, or `total` draws are done."""
        if self.stops.all():
            return
        for batch in self.draws.until(total):
            before, done = self.tails, self.draws.count - len(batch)
            self.tails = before + count_hits(batch, self.bounds)
            for k in np.flatnonzero((self.hits >= self.target) & (self.stops == 0)):
                tails = mark_hits(batch, self.bounds, int(k)).cumsum(axis=1)
                hits = self.question.tail(*(tails + before[:, k, None]))
                self.stops[k] = done + hits.searchsorted(self.target) + 1
            if self.stops.all():
                return

    def answer(self) -> np.ndarray:
        """Return target / draws where stopped, and the usual estimate elsewhere."""
        stopped = self.stops > 0
        # The last hit ended the run, so it stands in for the observed arrangement.
        hits = np.where(stopped, self.target - 1, self.hits)
        draws = np.where(stopped, self.stops - 1, self.draws.count)
        fields = estimate(hits, draws) | {"n_resamples": draws + stopped}
        return self.question.answer("permutation", **fields)
