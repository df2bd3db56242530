"""P-values of a binary variable against another, from their 2 by K table.

Each function returns an answer for each pair in `which`: NaN if it has no table, or if
the method declines. `_native/two_groups/` does the work.
"""

import numpy as np

from .._inputs.options import Rule
from .._native.two_groups.edgeworth import EdgeworthNull
from .._native.two_groups.null import TableNull
from .._native.two_groups.tables import Tables
from .answers import METHODS, make_answers

_SIDES = {"greater": 1, "less": -1, "two-sided": 0}
# The most work for one tail, in nominal nanoseconds. A table that could be enumerated
# gets less, since one enumeration may serve many pairs.
_WORK, _WORK_IF_ENUMERABLE = 5e6, 2e5


def edgeworth_answers(
    tables: Tables, rule: Rule, which: np.ndarray, alternative: str
) -> np.ndarray:
    """Answer for the index from four cumulants, or by counting if that is quick."""
    return _ask(EdgeworthNull(tables, rule.ties == "ignore"), which, alternative)


def table_answers(
    tables: Tables,
    rule: Rule,
    which: np.ndarray,
    alternative: str,
    max_enumerated: float = 0,
) -> np.ndarray:
    """Answer by counting tables, or by the double saddlepoint.

    A pair whose permutations have at most `max_enumerated` rows in all is answered
    exactly or not at all. A 2 by 2 table is always exact: it is Fisher's test.
    """
    is_ratio = rule.coefficient.counts_pairs and rule.ties == "ignore"
    limits = max_enumerated, _WORK_IF_ENUMERABLE, _WORK
    null = TableNull(tables, rule.coefficient.name, is_ratio, *limits)
    return _ask(null, which, alternative)


def _ask(
    null: EdgeworthNull | TableNull, which: np.ndarray, alternative: str
) -> np.ndarray:
    log_tail, error = null.tails(which, _SIDES[alternative])
    answers = make_answers(
        alternative, "saddlepoint", log_tail=log_tail, log_pvalue_se=error
    )
    answers["method"][error == 0] = METHODS.index("exact")
    return answers
