"""`method="auto"`: the one place that chooses among the other methods."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._inputs.scalars import draw_seed
from .answers import IMPRECISE, is_from_method
from .base import Method, Question
from .exact.enumeration import enumerate_null, enumeration_cost
from .exact.generating import invert_null, obstacle, pair_exponents
from .exact.inversions import Inversions, TooLargeError
from .exact.two_by_two import hypergeometric_null, is_two_by_two
from .precision import is_imprecise
from .sampled.budgeted import sample
from .sampled.sharing import break_light_ties

_ENUMERATION_BUDGET = 1e8  # nominal nanoseconds
_EXACT_WORK = 4e8


class Auto(Method):
    """Exact where possible; else permutations, then splitting; else the normal tail."""

    _label = "exact"

    def _run(self, question: Question) -> np.ndarray:
        pair = question.pair
        if (out := _try_exact(question)) is not None:
            return out
        if enumeration_cost(pair) <= _ENUMERATION_BUDGET:
            return enumerate_null(question)
        out = sample(question)
        if len(question) == 1 and is_from_method(out, "asymptotic"):
            out = _try_untied(question, out)
        out["caveat"][is_imprecise(out) & (out["caveat"] == 0)] = IMPRECISE
        return out


def _try_exact(question: Question) -> np.ndarray | None:
    if is_two_by_two(question.pair):
        return hypergeometric_null(question)
    if obstacle(question.pair) is None:
        with suppress(TooLargeError):
            law = Inversions(pair_exponents(question.pair), _EXACT_WORK)
            return invert_null(question, law)
    return None


def _try_untied(question: Question, out: np.ndarray) -> np.ndarray:
    """Replace one normal tail by an exact one, if breaking light ties allows that."""
    seed = draw_seed(question.rng)
    pair, noise = break_light_ties(question.pair, seed, 0, False, at_any_noise=True)
    if not noise:
        return out
    exact = _try_exact(
        replace(question, pair=pair, observed=np.array([pair.statistic()]))
    )
    if exact is None:
        return out
    exact["log_pvalue_se"] = noise
    return exact
