"""The saddlepoint approximation of the permutation null."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import log_ndtr

from ..._coefficients.measure import measure_tails
from ..._inputs.options import Rule
from ..._inputs.problem import Problem
from ..._native import dispatch
from ..._native.tile import Tail
from ..answers import NO_SADDLEPOINT, ROUGH, make_answers, pick_tail
from ..base import Method, Question
from ..precision import is_imprecise
from .normal import check_separable

# Shares of the way from chance to a statistic that has no saddlepoint.
_APPROACH = np.array([0.1, 0.3, 0.5, 0.7, 0.85, 0.93, 0.97, 0.99])


class Saddlepoint(Method):
    """`method="saddlepoint"`."""

    _label = "saddlepoint"

    def _check(self, problem: Problem) -> None:
        check_separable(problem, self._label)

    def _tail(self, rule: Rule) -> Tail:
        return dispatch.saddlepoint.Saddlepoint(prefers_exact=False)

    def _settle(self, measured: np.ndarray, alternative: str) -> np.ndarray:
        out = read_answers(measured, alternative)
        out["caveat"] = ROUGH * is_imprecise(out)
        out["caveat"][np.isnan(out["pvalue"])] = NO_SADDLEPOINT
        return out


def read_answers(measured: np.ndarray, alternative: str) -> np.ndarray:
    """Turn native records into answers, which are NaN without a saddlepoint."""
    deviate = pick_tail(alternative, measured["deviate"], -measured["deviate"])
    deviate = deviate + measured["half_step"]  # both tails include equality
    log_tail = log_ndtr(deviate)
    error = log_tail - log_ndtr(deviate - measured["error"])
    return make_answers(
        alternative, "saddlepoint", log_tail=log_tail, log_pvalue_se=error
    )


def approximate(question: Question, statistics: np.ndarray | None = None) -> np.ndarray:
    """Answer a question, or the same one about other `statistics`."""
    pair, tail = question.pair, dispatch.saddlepoint.Saddlepoint(prefers_exact=False)
    statistics = question.observed if statistics is None else statistics
    measured = measure_tails(pair.x, pair.y, pair.rule, tail, statistics)
    return read_answers(measured, question.alternative)


def upper_bounds(question: Question) -> np.ndarray:
    """Bound each p-value by those of milder statistics that have a saddlepoint."""
    out = question.answer("saddlepoint", tail=np.ones(len(question)))
    chance, observed = question.pair.rule.chance, question.observed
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
