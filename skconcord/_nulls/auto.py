"""`method="auto"`: the one place that chooses among the other methods."""

from contextlib import suppress

import numpy as np

from .._inputs.options import Rule
from .._native import dispatch
from .._native.tile import Tail
from .answers import OPEN, TO_SAMPLE, blank_answers
from .approximate import saddlepoint
from .base import Method, Question
from .exact.enumeration import enumerate_null, enumeration_cost
from .exact.generating import invert_null, pair_exponents
from .exact.inversions import Inversions, TooLargeError
from .exact.two_by_two import hypergeometric_null, is_two_by_two
from .precision import is_imprecise
from .sampled.budgeted import Budgeted

_ENUMERATION_BUDGET = 1e8  # nominal nanoseconds
_EXACT_WORK = 4e8


class Auto(Method):
    """Exact where possible; else the saddlepoint, where it is precise; else sampling.

    A tile settles most pairs. `_run` gets those that may have an exact null.
    """

    _label = "auto"

    def _tail(self, rule: Rule) -> Tail | None:
        if rule.kernel_xy is not None:
            return None
        return dispatch.saddlepoint.Saddlepoint(spares_exact=True)

    def _settle(self, measured: np.ndarray, alternative: str) -> np.ndarray:
        out = saddlepoint.read_answers(measured, alternative)
        out[is_imprecise(out)] = blank_answers(1, TO_SAMPLE)
        out[measured["may_be_exact"] != 0] = blank_answers(1, OPEN)
        return out

    def _sampler(self) -> Method:
        return Budgeted()

    def _run(self, question: Question) -> np.ndarray:
        pair = question.pair
        if is_two_by_two(pair):
            return hypergeometric_null(question)
        if pair.measured["has_product"]:
            with suppress(TooLargeError):
                law = Inversions(pair_exponents(pair), _EXACT_WORK)
                return invert_null(question, law)
        if enumeration_cost(pair) <= _ENUMERATION_BUDGET:
            return enumerate_null(question)
        if pair.rule.kernel_xy is not None:
            return self._sampler()._run(question)
        out = saddlepoint.approximate(question)
        if (declined := is_imprecise(out)).any():
            out[declined] = self._sampler()._run(question.select(declined))
        return out
