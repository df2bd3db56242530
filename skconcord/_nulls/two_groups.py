"""The null of a binary variable against tied values, from their table."""

import numpy as np

from .._coefficients.batch import Batch
from .._native.two_groups.edgeworth import EdgeworthNull
from .._native.two_groups.null import TableNull
from .answers import METHODS, make_answers, read_answers
from .approximate.saddlepoint import is_series_rough
from .precision import FINEST_STDERR, is_imprecise
from .triage import Triage

_SIDES = {"greater": 1, "less": -1, "two-sided": 0}
# Nominal nanoseconds. Enumeration takes over from the first, and may serve many pairs.
_EXACT_WORK, _WORK = 2e5, 5e6
_QUICK_ERROR = FINEST_STDERR / 2  # in log p


def settle_by_moments(triage: Triage, batch: Batch) -> None:
    """Answer the open pairs whose index has a table, where its quick tail is precise.

    That is most of a screen, but few of its hits.
    """
    records, rule = batch.records, batch.rule
    which = triage.open(records["has_product"] | ~records["may_be_exact"])
    if rule.coefficient != "concordance" or not len(which):
        return
    if (tables := batch.tables()) is not None:
        null = EdgeworthNull(tables, rule.ties == "ignore")
        which, answers = _ask(null, which, triage.alternative)
        triage.accept(which, answers, answers["log_pvalue_se"] <= _QUICK_ERROR)


def settle_two_groups(triage: Triage, batch: Batch, max_enumerated: float) -> None:
    """Answer the open pairs that have a table, if that can be done precisely.

    One that could be enumerated, in `max_enumerated` rows, is answered only exactly.
    """
    alternative = triage.alternative
    rule, which = batch.rule, triage.open(~batch.records["has_product"])
    if not len(which) or (tables := batch.tables()) is None:
        return
    if rule.coefficient != "concordance":  # a smooth null has a quicker answer
        quick = read_answers(batch.records["tail"][which], alternative)
        is_small = batch.records["may_be_exact"][which]
        which = which[is_small | tables.are_coarse(which) | is_series_rough(quick)]
    is_ratio = rule.coefficient == "concordance" and rule.ties == "ignore"
    null = TableNull(
        tables, rule.coefficient, is_ratio, max_enumerated, _EXACT_WORK, _WORK
    )
    which, answers = _ask(null, which, alternative)
    triage.accept(which, answers, ~is_imprecise(answers))


def _ask(
    null: EdgeworthNull | TableNull, which: np.ndarray, alternative: str
) -> tuple[np.ndarray, np.ndarray]:
    """Return the places of the pairs that have a tail, and their answers."""
    log_tail, error = null.tails(which, _SIDES[alternative])
    found = ~np.isnan(error)
    answers = make_answers(
        alternative, "saddlepoint", log_tail=log_tail[found], log_pvalue_se=error[found]
    )
    answers["method"][error[found] == 0] = METHODS.index("exact")
    return which[found], answers
