"""Exact p-values: by generating function where there is one, else by enumeration."""

import math

import numpy as np

from ..._coefficients import ConcordancePair, Pair
from ..._coefficients.batch import Batch
from ..._native.exact.qproduct import pair_exponents
from ..answers import make_answers, pick_tail
from ..base import Method, Question
from ..kinds.pairs import PairNulls, pair_of
from ..triage import Triage
from ..two_groups import table_answers
from .enumeration import enumerate_null, enumeration_cost
from .inversions import MAX_WORK, Inversions, TooLargeError, check_size

_MAX_ENUMERATION_COST = 3e10


class Exact(Method):
    """`method="exact"`."""

    _label = "exact"
    _needs_rows = True

    def _settle(self, triage: Triage) -> None:
        assert isinstance(triage.nulls, PairNulls)
        batch = triage.nulls.batch
        settle_exactly(triage, batch)
        which = triage.open(batch.records["is_two_by_two"])
        if len(which) and (tables := batch.tables()) is not None:
            fisher = table_answers(tables, batch.rule, which, triage.alternative)
            triage.accept(which, fisher, fisher["log_pvalue_se"] == 0)

    def _run(self, question: Question) -> np.ndarray:
        pair = pair_of(question.null)
        reason = obstacle(pair)
        if reason is None:
            return invert_null(question, pair_law(pair))
        if enumeration_cost(question.null) <= _MAX_ENUMERATION_COST:
            return enumerate_null(question)
        digits = min(pair.log_arrangements()) / math.log(10)
        raise TooLargeError(
            f"No exact null is known {reason}, and these data have about "
            f"1e{digits:.0f} distinct permutations; the limit for enumerating them is "
            f"{_MAX_ENUMERATION_COST / pair.costs()[0]:.0e}. Use method='auto'."
        )


def obstacle(pair: Pair) -> str | None:
    """Say why a pair's null has no known generating function, or return None."""
    if pair.measured["has_product"]:
        return None
    if not isinstance(pair, ConcordancePair):
        return f"for coefficient={pair.rule.coefficient.name!r}"
    if pair.is_weighted:
        return "with a kernel"
    if not all(m.is_plain or m.ordering.strict for m in (pair.x, pair.y)):
        return "with a threshold"
    return "when both variables have ties or censoring"


def settle_exactly(triage: Triage, batch: Batch) -> None:
    """Answer the open pairs for which `_native/exact/series.pxd` converges."""
    alternative = triage.alternative
    if len(which := triage.open(batch.records["has_product"])):
        log_tail = pick_tail(alternative, *batch.exact_tails(which))
        answers = make_answers(alternative, "exact", log_tail=log_tail)
        triage.accept(which, answers, ~np.isnan(log_tail))


def pair_law(pair: Pair, max_work: float = MAX_WORK) -> Inversions:
    """Return the law of the discordant count, for a pair that has no `obstacle`."""
    check_size(pair.size)
    return Inversions(pair_exponents(pair.x.ordering, pair.y.ordering), max_work)


def invert_null(question: Question, law: Inversions) -> np.ndarray:
    """Answer from the law of the number of discordant pairs."""
    pair = pair_of(question.null)
    assert isinstance(pair, ConcordancePair)
    net = (2 * question.observed - 1) * (pair.fixed_total() or law.top)
    discordant = np.rint((law.top - net) / 2).astype(np.int64)
    # By symmetry, the lower tail of the index is the cdf at the concordant count.
    counts = question.tail(law.top - discordant, discordant)
    log_tail = law.log_cdf(counts)
    if question.n_tails == 2:
        log_tail[2 * counts + 1 >= law.top] = 0  # p is exactly 1 at the centre
    return question.answer("exact", log_tail=log_tail)
