"""QUICK-STOP (Hecker et al., 2020): permute until p is surely above or below alpha."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._inputs.problem import Problem
from ..._inputs.scalars import check_integer, check_number
from ..base import Method, Question
from ..null import Nulls
from .draws import Draws, estimate, mark_hits


@dataclass(frozen=True)
class QuickStop(Method):
    """Decide whether p is at most `alpha`; a `method` for `concordance_test`.

    This is the test that the authors of rCI and kCI used. The result's `significant`
    is the verdict, and `decided` is False if the cap came before a boundary. The
    p-value is only an estimate at the stop, and is unfit for control of the false
    discovery rate. A run of hits brings an early stop, so a p-value well above `alpha`
    tends to be too large, at times by more than four times `log_pvalue_se`.

    Parameters
    ----------
    alpha : float
        The level. A two-sided test runs each tail at half of it.
    indifference : float, optional
        Either verdict is acceptable for p between `alpha` and ``alpha +
        indifference``. The default is ``0.001 * alpha``.
    error : float, default exp(-10)
        The bound on the chance that a boundary gives a tail the wrong verdict.
    max_resamples : int, optional
        The cap; ``100 / alpha`` by default. There, the verdict follows the estimate.

    Notes
    -----
    The stopping rule is from [Hecker2020]_.

    Examples
    --------
    >>> from skconcord import QuickStop, concordance_test
    >>> result = concordance_test(range(20), range(20), method=QuickStop(0.001), rng=0)
    >>> print(result.significant, result.decided)
    True True
    """

    alpha: float
    indifference: float | None = None
    error: float = math.exp(-10)
    max_resamples: int | None = None
    _label = "quickstop"

    def __post_init__(self) -> None:
        check_number("alpha", self.alpha, 0, 1)
        check_number("error", self.error, 0, 1)
        if self.indifference is not None:
            check_number("indifference", self.indifference, 0, closed=True)
        check_number("alpha + indifference", self._upper, 0, 1)
        if self.max_resamples is not None:
            check_integer("max_resamples", self.max_resamples, 1)

    def _check(self, problem: Problem) -> None:
        if problem.rule.is_combined:
            raise ValueError(
                "QuickStop gives a verdict at one level, but coefficient='combined' "
                "needs two p-values. Use method='auto', or BesagClifford."
            )

    @property
    def _upper(self) -> float:
        default = self.indifference is None
        return self.alpha + (0.001 * self.alpha if default else self.indifference or 0)

    def _expected_draws(
        self, nulls: Nulls, which: np.ndarray, pvalues: np.ndarray
    ) -> Any:
        return -2 * math.log(self.error) / np.maximum(pvalues, self.alpha)

    def _run(self, question: Question) -> np.ndarray:
        sides = {"less": [0], "greater": [1], "two-sided": [0, 1]}[question.alternative]
        levels = self.alpha / len(sides), self._upper / len(sides)
        walks = [
            {side: Walk(*levels, self.error) for side in sides}
            for _ in question.observed
        ]
        bounds, active = question.bounds(), list(range(len(question)))
        cap = int(self.max_resamples or round(100 / self.alpha))
        for batch in Draws(question).until(cap):
            for k in active:
                marks = mark_hits(batch, bounds, k)
                for side, walk in walks[k].items():
                    walk.advance(marks[side])
            active = [
                k for k in active if _deciding(*walks[k].values()).verdict is None
            ]
            if not active:
                break

        last = [_deciding(*tails.values()) for tails in walks]
        hits, draws = np.array([(walk.hits, walk.draws) for walk in last]).T
        out = question.answer(self._label, **estimate(hits, draws))
        out["decided"] = [walk.verdict is not None for walk in last]
        verdicts = [bool(walk.verdict) for walk in last]
        out["significant"] = np.where(
            out["decided"], verdicts, out["pvalue"] <= self.alpha
        )
        return out


class Walk:
    """One tail's sequential test of p <= `low` against p >= `high`."""

    def __init__(self, low: float, high: float, error: float) -> None:
        self.low, self.high, self.boundary = low, high, -math.log(error)
        self.hits = self.draws = 0
        self.log_likelihood = 0.0
        self.verdict: bool | None = None

    def advance(self, marks: np.ndarray) -> None:
        """Take in draws, True for a hit, up to the first that gives a verdict."""
        if self.verdict is not None:
            return
        hits = np.cumsum(marks, dtype=float) + self.hits
        draws = np.arange(self.draws + 1.0, self.draws + len(marks) + 1)
        misses = draws - hits
        # Each draw is predicted by (hits so far + 1/2) / (draws so far + 1).
        steps = np.log((np.where(marks, hits, misses) - 0.5) / draws)
        adaptive = np.cumsum(steps) + self.log_likelihood

        def refutes(p: float) -> np.ndarray:
            fixed = hits * math.log(p) + misses * math.log1p(-p)
            return adaptive - fixed > self.boundary

        # A hypothesis that contains hits / draws cannot be refuted. Otherwise its
        # likelihood is greatest at its edge, `low` or `high`.
        significant = (hits < self.high * draws) & refutes(self.high)
        ended = significant | ((hits > self.low * draws) & refutes(self.low))
        last = ended.argmax() if ended.any() else -1
        self.hits, self.draws = int(hits[last]), int(draws[last])
        self.log_likelihood = adaptive[last]
        self.verdict = bool(significant[last]) if ended[last] else None


def _deciding(*walks: Walk) -> Walk:
    """Return the tail to report: a significant one, an open one, or the last to end."""
    return min(
        walks,
        key=lambda walk: (
            (True, None, False).index(walk.verdict),
            -walk.draws,
            walk.hits,
        ),
    )
