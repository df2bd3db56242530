"""`method="auto"`: the one place that chooses among the other methods.

It takes the first of these that applies and is precise, as doc/pvalues.md lists them:

1. the shared tail, where a response meets many features;
2. an exact null;
3. the table of two groups against tied values, by its moments if features are many;
4. the saddlepoint from six cumulants;
5. a few draws that a response's features share, if they are many;
6. the saddlepoint from bins;
7. the shared tail again, and then more shared draws;
8. enumeration, the exact null of a sole responder, or a pair's own sample.

`_settle` takes the first seven for a whole tile. What is left waits until all tiles are
done, and `_run` then answers once for each null.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._coefficients import Pair
from .answers import METHODS
from .approximate import saddlepoint
from .base import Method, Question
from .exact.enumeration import LEAST_ROW_COST, enumerate_null, enumeration_cost
from .exact.generating import invert_null, pair_law, settle_exactly
from .exact.inversions import TooLargeError
from .exact.one_carrier import one_carrier_null
from .exact.two_by_two import hypergeometric_null
from .kinds.pairs import PairNull, PairNulls
from .null import Nulls
from .precision import is_imprecise
from .sampled import budgeted
from .sampled.together import settle_by_draws
from .shared import TO_SAVE_TIME, TO_SAVE_WAITING, is_within
from .triage import Triage
from .two_groups import settle_by_moments, settle_two_groups

_MANY_FEATURES = 500  # with fewer, their own nulls take a few hundredths of a second
_ENUMERATION_BUDGET = 1e8  # nominal nanoseconds
_EXACT_WORK = 4e8
_SHARERS = 100  # features, from which their shared draws cost less than saddlepoints
# For shared draws: about the cost of a few saddlepoints, and then that of splitting.
_QUICK_BUDGET, _LONG_BUDGET = 1e6, 1e8


class Auto(Method):
    """The planner."""

    _label = "auto"
    _censoring = "switch"

    @property
    def _max_enumerated(self) -> float:
        return _ENUMERATION_BUDGET / LEAST_ROW_COST

    def _solves_most(self, features: int, plain_features: bool) -> bool:
        return not (plain_features and features >= _MANY_FEATURES)

    def _settle(self, triage: Triage) -> None:
        nulls = triage.nulls
        inexact: np.ndarray | bool = True
        many: np.ndarray | bool = False
        if isinstance(nulls, PairNulls):
            records = nulls.batch.records
            inexact = ~records["may_be_exact"]
            many = records["keeps_response"] & (triage.features >= _MANY_FEATURES)
            triage.share(many, TO_SAVE_TIME)
            settle_exactly(triage, nulls.batch)
            if triage.features >= _MANY_FEATURES:
                settle_by_moments(triage, nulls.batch)
            if nulls.batch.rule.coefficient == "pearson":  # whose tables are dear
                everyone = np.arange(len(records))
                is_rough = is_imprecise(nulls.series(everyone, triage.alternative))
                _draw_quickly(triage, inexact & is_rough)
            settle_two_groups(triage, nulls.batch, self._max_enumerated)
            if nulls.batch.rule.kernel_xy is not None:
                return
        triage.accept_precise(nulls.series, inexact)
        # Survival screens are seldom wide, and keep p-values that need no seed.
        if not (isinstance(nulls, PairNulls) and nulls.batch.pairing.has_censoring()):
            _draw_quickly(triage, inexact)
        triage.accept_precise(nulls.saddlepoints, inexact)
        triage.share(inexact | many, TO_SAVE_WAITING)
        if triage.features > 1:
            settle_by_draws(triage, inexact, _LONG_BUDGET)
        _name_null(triage.answers, nulls.label)

    def _run(self, question: Question) -> np.ndarray:
        if isinstance(question.null, PairNull):
            return _answer_pair(question, question.null.pair)
        if enumeration_cost(question.null) <= _ENUMERATION_BUDGET:
            out = enumerate_null(question)
        else:
            out = budgeted.refine(question, saddlepoint.approximate(question))
        _name_null(out, question.null.label)
        return out

    def _expected_draws(
        self, nulls: Nulls, which: np.ndarray, pvalues: np.ndarray
    ) -> np.ndarray:
        draws = budgeted.expected_draws(pvalues)
        if not isinstance(nulls, PairNulls):
            return draws
        # The shared tail has a saddlepoint, unless very few rows carry the response.
        records = nulls.batch.records[which]
        is_smooth = is_within(
            records["shared_error"], records["zscore"], TO_SAVE_WAITING
        )
        is_smooth &= records["n_effective"] >= 3
        is_exact = records["may_be_exact"]
        if nulls.batch.rule.coefficient == "concordance":
            is_exact |= records["n_effective"] < 1.2  # a sole responder
        return draws * ~(is_exact | is_smooth)


def _name_null(answers: np.ndarray, label: str | None) -> None:
    if label is not None:
        answers["method"][answers["method"] > 0] = METHODS.index(label)


def _draw_quickly(triage: Triage, among: np.ndarray | bool) -> None:
    if triage.features >= _SHARERS:
        settle_by_draws(triage, among, _QUICK_BUDGET)


def _answer_pair(question: Question, pair: Pair) -> np.ndarray:
    if pair.measured["is_two_by_two"]:
        return hypergeometric_null(question)
    if pair.measured["has_product"]:
        with suppress(TooLargeError):
            return invert_null(question, pair_law(pair, _EXACT_WORK))
    pruned = question
    if (smaller := pair.pruned()) is not pair:
        pruned = replace(question, null=PairNull(smaller))
    if not _has_many_values(smaller) and (
        enumeration_cost(pruned.null) <= _ENUMERATION_BUDGET
    ):
        return enumerate_null(pruned)
    if pair.rule.kernel_xy is not None:
        return budgeted.permute(pruned)
    out = saddlepoint.approximate(question)
    if (declined := is_imprecise(out)).any():
        rest = pruned.select(declined)
        exact = one_carrier_null(rest)
        out[declined] = budgeted.refine(rest, out[declined]) if exact is None else exact
    return out


def _has_many_values(pair: Pair) -> bool:
    """Test quickly for over 20! arrangements, which are too many to enumerate."""
    return len(pair.x.sizes) == 1 and all(
        np.count_nonzero(m.ordering.below[1:] != m.ordering.below[:-1]) >= 20
        for m in (pair.x, pair.y)
    )
