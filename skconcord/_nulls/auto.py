"""`method="auto"`: the one place that chooses among the other methods."""

from contextlib import suppress

import numpy as np

from .._inputs.options import Rule
from .._native import dispatch
from .._native.tile import Tail
from .answers import TO_SAMPLE, blank_answers
from .approximate import saddlepoint
from .base import Method, Question
from .exact.enumeration import enumerate_null, enumeration_cost
from .exact.generating import invert_null, pair_law, read_exact
from .exact.inversions import TooLargeError
from .exact.two_by_two import hypergeometric_null, is_two_by_two
from .precision import is_imprecise
from .sampled.budgeted import Budgeted

_ENUMERATION_BUDGET = 1e8  # nominal nanoseconds
_EXACT_WORK = 4e8


class Auto(Method):
    """Exact where possible; else the saddlepoint, where it is precise; else sampling.

    A tile settles most pairs. `_run` gets the rest of those that may be exact.
    """

    _label = "auto"

    def _tail(self, rule: Rule) -> Tail | None:
        if rule.kernel_xy is not None:
            return None
        return dispatch.saddlepoint.Saddlepoint(prefers_exact=True)

    def _settle(self, measured: np.ndarray, alternative: str) -> np.ndarray:
        out = read_exact(measured, alternative)
        if (inexact := measured["may_be_exact"] == 0).any():
            answers = saddlepoint.read_answers(measured[inexact], alternative)
            answers[is_imprecise(answers)] = blank_answers(1, TO_SAMPLE)
            out[inexact] = answers
        return out

    def _sampler(self) -> Method:
        return Budgeted()

    def _run(self, question: Question) -> np.ndarray:
        pair = question.pair
        if is_two_by_two(pair):
            return hypergeometric_null(question)
        if pair.measured["has_product"]:
            with suppress(TooLargeError):
                return invert_null(question, pair_law(pair, _EXACT_WORK))
        if enumeration_cost((pruned := question.pruned()).pair) <= _ENUMERATION_BUDGET:
            return enumerate_null(pruned)
        if pair.rule.kernel_xy is not None:
            return self._sampler()._run(question)
        out = saddlepoint.approximate(question)
        if (declined := is_imprecise(out)).any():
            out[declined] = self._sampler()._run(question.select(declined))
        return out
