"""The saddlepoint approximation of the permutation null."""

import math
from dataclasses import replace

import numpy as np

from ..._inputs.problem import Problem
from ..answers import NO_SADDLEPOINT, ROUGH, read_answers
from ..base import Method, Question
from ..precision import is_imprecise
from ..triage import Triage
from .normal import check_separable

# Where `_upper_bounds` looks, in shares of the way from chance to the statistic.
_APPROACH = np.array([0.1, 0.3, 0.5, 0.7, 0.85, 0.93, 0.97, 0.99])


class Saddlepoint(Method):
    """`method="saddlepoint"`."""

    _label = "saddlepoint"

    def _check(self, problem: Problem) -> None:
        check_separable(problem, self._label)

    def _solves_most(self, features: int, plain_features: bool) -> bool:
        return True

    def _settle(self, triage: Triage) -> None:
        triage.accept_precise(triage.nulls.series)
        if not len(which := triage.open()):
            return
        out = triage.nulls.saddlepoints(which, triage.alternative)
        out["caveat"] = ROUGH * is_imprecise(out)
        out["caveat"][np.isnan(out["pvalue"])] = NO_SADDLEPOINT
        triage.accept(which, out)


def approximate(question: Question, statistics: np.ndarray | None = None) -> np.ndarray:
    """Return the saddlepoint's answers, at the observed or at other `statistics`."""
    statistics = question.observed if statistics is None else statistics
    return read_answers(question.null.deviates(statistics), question.alternative)


def with_upper_bounds(question: Question, answers: np.ndarray) -> np.ndarray:
    """Put an upper bound in place of each missing answer, and of each looser bound."""
    out, beyond = answers.copy(), np.flatnonzero(~np.isfinite(answers["log_pvalue_se"]))
    bounds = _upper_bounds(question.select(beyond))
    tighter = ~(out["log_pvalue"][beyond] <= bounds["log_pvalue"])
    out[beyond[tighter]] = bounds[tighter]
    return out


def _upper_bounds(question: Question) -> np.ndarray:
    """Bound each p-value by those of less extreme statistics with a saddlepoint."""
    out = question.answer("saddlepoint", tail=np.ones(len(question)))
    chance, observed = question.null.chance, question.observed
    for alternative, side in (
        ("less", observed < chance),
        ("greater", observed > chance),
    ):
        if side.any() and question.alternative in (alternative, "two-sided"):
            nearest = min(observed[side] - chance, key=abs)
            on_the_way = chance + nearest * _APPROACH
            found = approximate(replace(question, alternative=alternative), on_the_way)
            highest = found["log_pvalue"] + 2 * found["log_pvalue_se"]
            log_tail = np.fmin.reduce(highest, initial=0, keepdims=True)
            out[side] = question.answer("saddlepoint", log_tail=log_tail)
    out["log_pvalue_se"] = math.inf
    return out
