"""The saddlepoint approximation of the permutation null."""

import math
from dataclasses import replace

import numpy as np

from ..._inputs.problem import Problem
from ..answers import NO_SADDLEPOINT, ROUGH, read_answers
from ..base import Method, Question
from ..precision import is_imprecise, promised_stderr
from ..triage import Triage
from .normal import check_separable

# Shares of the way from chance to a statistic that has no saddlepoint.
_APPROACH = np.array([0.1, 0.3, 0.5, 0.7, 0.85, 0.93, 0.97, 0.99])
_SERIES_SHARE = 1 / 4  # of the promised error, up to which six cumulants are enough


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


def is_series_rough(answers: np.ndarray) -> np.ndarray:
    """Test which answers from a correlation's cumulants a table should improve."""
    limits = _SERIES_SHARE * promised_stderr(answers["log_pvalue"])
    return ~(answers["log_pvalue_se"] <= limits)


def approximate(question: Question, statistics: np.ndarray | None = None) -> np.ndarray:
    """Answer a question, or the same one about other `statistics`."""
    statistics = question.observed if statistics is None else statistics
    return read_answers(question.null.deviates(statistics), question.alternative)


def upper_bounds(question: Question) -> np.ndarray:
    """Bound each p-value by those of milder statistics that have a saddlepoint."""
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
