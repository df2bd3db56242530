"""`method="auto"`: it chooses among the other methods, for a design's null.

It takes the first of these that applies and is precise; doc/methods.md describes them:

1. the shared tail, where a response meets many features;
2. an exact null;
3. the table of a binary variable, by Edgeworth's series first if features are many;
4. the saddlepoint from six cumulants;
5. a few draws that a response's features share, if they are many;
6. the saddlepoint from bins;
7. the shared tail again, and then more shared draws;
8. enumeration, the exact null of a sole responder, or a pair's own sample.

`_settle` takes the first seven for a whole tile. What is left waits until all tiles are
done, and `_run` then answers once for each null. doc/internals.md measures what each
step saves. Costs and budgets are in nominal nanoseconds.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._coefficients import Pair
from .._coefficients.batch import Batch
from .answers import BOUND, IMPRECISE, METHODS, is_from_method
from .approximate.saddlepoint import approximate, with_upper_bounds
from .base import Method, Question
from .exact.enumeration import LEAST_ROW_COST, enumerate_null, enumeration_cost
from .exact.generating import invert_null, pair_law, settle_exactly
from .exact.inversions import TooLargeError
from .exact.one_carrier import one_carrier_null
from .kinds.pairs import PairNull, PairNulls
from .null import Nulls
from .precision import FINEST_STDERR, is_imprecise, promised_stderr
from .sampled import budgeted
from .sampled.together import settle_by_draws
from .shared import is_within
from .triage import Triage
from .two_groups import edgeworth_answers, table_answers

# The features that a response must meet: for the shared tail and Edgeworth's series to
# save more than hundredths of a second, and for shared draws to beat saddlepoints.
_MANY_FEATURES, _FEATURES_FOR_DRAWS = 500, 100

_ENUMERATION_BUDGET = 1e8
_MAX_ENUMERATED = _ENUMERATION_BUDGET / LEAST_ROW_COST  # rows, over all permutations
_EXACT_WORK = 4e8  # factors of the generating function, on one circle
# For shared draws: about the cost of a few saddlepoints, and then that of splitting.
_QUICK_BUDGET, _LONG_BUDGET = 1e6, 1e8
_GENERAL_KERNEL_SHARE = 1 / 3  # of a kernel's budget, for `kernel_xy`

# The shares of the promised error that a quicker answer may have. For the shared tail
# it depends on whether the pair's own null would be quick or slow.
_SHARED_IF_QUICK, _SHARED_IF_SLOW = 0.25, 0.9
_EDGEWORTH_SHARE, _SERIES_SHARE = 0.5, 0.25

_SPLITTING_FROM = 2e-4  # below this p-value, plain permutations are not tried
# Values of `n_effective`: that of one row is about 1, and a saddlepoint needs a few.
_ONE_CARRIER, _FEWEST_CARRIERS = 1.2, 3


class Auto(Method):
    """The planner."""

    _label = "auto"
    _censoring = "switch"
    _max_enumerated = _MAX_ENUMERATED

    def _solves_most(self, features: int, plain_features: bool) -> bool:
        return not (plain_features and features >= _MANY_FEATURES)

    def _settle(self, triage: Triage) -> None:
        nulls, has_series = triage.nulls, True
        draws_early = triage.features >= _FEATURES_FOR_DRAWS
        inexact: np.ndarray | bool = True
        many: np.ndarray | bool = False
        rough = None
        if isinstance(nulls, PairNulls):
            batch, records = nulls.batch, nulls.batch.records
            inexact = ~records["may_be_exact"]
            many = records["keeps_response"] & (triage.features >= _MANY_FEATURES)
            triage.share(many, _SHARED_IF_QUICK)
            settle_exactly(triage, batch)
            if draws_early and batch.rule.coefficient.uses_values:
                # Its tables cost more than draws.
                series = nulls.series(np.arange(len(records)), triage.alternative)
                settle_by_draws(triage, inexact & is_imprecise(series), _QUICK_BUDGET)
            rough = _settle_by_tables(triage, batch)
            if batch.rule.kernel_xy is not None:
                return
            has_series = not batch.rule.coefficient.counts_pairs
            # Survival screens are seldom wide, and keep p-values that need no seed.
            draws_early = draws_early and not batch.pairing.has_censoring()
        if has_series:
            triage.accept_precise(nulls.series, inexact)
        if draws_early:
            settle_by_draws(triage, inexact, _QUICK_BUDGET)
        triage.accept_precise(nulls.saddlepoints, inexact)
        if rough is not None:
            _add_disagreement(triage.answers, *rough)
        triage.share(inexact | many, _SHARED_IF_SLOW)
        if triage.features > 1:
            settle_by_draws(triage, inexact, _LONG_BUDGET)
        triage.answers = _labelled(triage.answers, nulls.label)

    def _run(self, question: Question) -> np.ndarray:
        null = question.null
        if isinstance(null, PairNull):
            return _answer_pair(question, null.pair)
        if enumeration_cost(null) <= _ENUMERATION_BUDGET:
            return _labelled(enumerate_null(question), null.label)
        return _labelled(_sample(question, approximate(question)), null.label)

    def _expected_draws(
        self, nulls: Nulls, which: np.ndarray, pvalues: np.ndarray
    ) -> np.ndarray:
        draws = budgeted.expected_draws(pvalues)
        if not isinstance(nulls, PairNulls):
            return draws
        # The shared tail has a saddlepoint, unless very few rows carry the response.
        records = nulls.batch.records[which]
        shares = is_within(records["shared_error"], records["zscore"], _SHARED_IF_SLOW)
        has_saddlepoint = shares & (records["n_effective"] >= _FEWEST_CARRIERS)
        is_exact = records["may_be_exact"]
        if nulls.batch.rule.coefficient.counts_pairs:
            is_exact |= records["n_effective"] < _ONE_CARRIER
        return draws * ~(is_exact | has_saddlepoint)


def _settle_by_tables(
    triage: Triage, batch: Batch
) -> tuple[np.ndarray, np.ndarray] | None:
    """Take step 3. Return the pairs whose table declined, and its rough log p-values.

    Edgeworth's series answers most of a screen, but few of its hits.
    """
    if not len(triage.open()) or (tables := batch.tables()) is None:
        return None
    rule, alternative = batch.rule, triage.alternative
    has_product, is_small = batch.records["has_product"], batch.records["may_be_exact"]
    if rule.coefficient.counts_pairs and triage.features >= _MANY_FEATURES:
        which = triage.open(has_product | ~is_small)
        answers = edgeworth_answers(tables, rule, which, alternative)
        limit = _EDGEWORTH_SHARE * FINEST_STDERR
        triage.accept(which, answers, answers["log_pvalue_se"] <= limit)
    which = triage.open(~has_product)
    if not rule.coefficient.counts_pairs:  # step 4 is quicker, where the null is smooth
        series = triage.nulls.series(which, alternative)
        limits = _SERIES_SHARE * promised_stderr(series["log_pvalue"])
        is_rough = ~(series["log_pvalue_se"] <= limits)
        which = which[is_small[which] | tables.are_coarse(which) | is_rough]
    answers = table_answers(tables, rule, which, alternative, _MAX_ENUMERATED)
    declined = is_imprecise(answers)
    triage.accept(which, answers, ~declined)
    return which[declined], answers["log_pvalue"][declined]


def _add_disagreement(
    answers: np.ndarray, which: np.ndarray, rough: np.ndarray
) -> None:
    """Widen a saddlepoint's error by its distance from the table's rough tail.

    A table declines a null with several modes, which steps 4 and 6 cannot see. Its
    rough tail is no surer than they are, so the error stays within the promise.
    """
    has_both = is_from_method(answers[which], "saddlepoint") & np.isfinite(rough)
    which, rough = which[has_both], rough[has_both]
    log_pvalues, errors = answers["log_pvalue"][which], answers["log_pvalue_se"][which]
    errors = np.hypot(errors, log_pvalues - rough)
    answers["log_pvalue_se"][which] = np.minimum(errors, promised_stderr(log_pvalues))


def _answer_pair(question: Question, pair: Pair) -> np.ndarray:
    """Take step 8 for permuted pairs, after steps 2 and 6 if they still apply."""
    if pair.measured["has_product"]:
        with suppress(TooLargeError):
            return invert_null(question, pair_law(pair, _EXACT_WORK))
    pruned = question
    if (smaller := pair.pruned()) is not pair:
        pruned = replace(question, null=PairNull(smaller))
    if enumeration_cost(pruned.null) <= _ENUMERATION_BUDGET:
        return enumerate_null(pruned)
    if pair.rule.kernel_xy is not None:  # it has neither a saddlepoint nor splitting
        budget = budgeted.total_budget(pruned) * _GENERAL_KERNEL_SHARE
        return _with_caveats(budgeted.permute_only(pruned, budget))
    out = approximate(question)
    if (declined := is_imprecise(out)).any():
        rest = pruned.select(declined)
        exact = one_carrier_null(rest)
        out[declined] = _sample(rest, out[declined]) if exact is None else exact
    return out


def _sample(question: Question, best: np.ndarray) -> np.ndarray:
    """Permute, and then split. The saddlepoint's answers stand if those do worse."""
    budget, cost = budgeted.total_budget(question), 0.0
    if not budgeted.are_below(best, _SPLITTING_FROM):
        best, cost = budgeted.permute(question, best, budget)
    if is_imprecise(best).any():
        best = with_upper_bounds(question, best)
        best = budgeted.split_until_precise(question, best, budget - cost)
    return _with_caveats(best)


def _with_caveats(answers: np.ndarray) -> np.ndarray:
    out = answers.copy()
    out["caveat"] = IMPRECISE * is_imprecise(out)
    out["caveat"][np.isinf(out["log_pvalue_se"])] = BOUND
    return out


def _labelled(answers: np.ndarray, label: str | None) -> np.ndarray:
    """Report a null's own `label` as the method, if it has one."""
    if label is None:
        return answers
    out = answers.copy()
    out["method"][out["method"] > 0] = METHODS.index(label)
    return out
