"""Warn of statistics that are NaN or in doubt, and name some of their columns."""

from collections import Counter, defaultdict

import numpy as np

from .._design.measured import Doubts
from .._inputs.problem import Problem
from .._inputs.values.column import Column
from .._utils.warnings import NO_PAIR, Doubt, warn, warn_undefined

_EXAMPLES = 5  # columns of x that are read again and named, for each doubt
_AS_CLUSTERS = (
    "Only rows of one stratum are compared. If the strata are subjects, to be compared "
    "with each other, pass them as clusters instead."
)


class Doubtful:
    """For each doubt of a call: how many pairs it concerns, and a few examples."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.counts = problem, Counter[Doubt]()
        self.examples: dict[Doubt, list[tuple[int, int]]] = defaultdict(list)

    def add(
        self,
        numbers: np.ndarray,
        statistics: np.ndarray,
        n_obs: np.ndarray,
        doubts: Doubts | None = None,
    ) -> None:
        """Note some pairs. A NaN that no doubt explains gets the doubt `NO_PAIR`."""
        if not (doubts or np.count_nonzero(np.isnan(statistics))):
            return
        unexplained = self.problem.lacks_pairs(statistics, n_obs)
        for doubt, marks in [*(doubts or {}).items(), (NO_PAIR, unexplained)]:
            if doubt.finding:
                marks, unexplained = marks & unexplained, unexplained & ~marks
            if marks.any():
                self.counts[doubt] += int(marks.sum())
                self._keep_first(doubt, np.c_[numbers[marks], n_obs[marks]].astype(int))

    def _keep_first(self, doubt: Doubt, pairs: np.ndarray) -> None:
        """Keep one pair for each of the first columns of x, whatever the tiles."""
        pairs = np.vstack([*self.examples[doubt], pairs])
        pairs = pairs[np.argsort(pairs[:, 0])]
        firsts = np.unique(self.problem.columns(pairs[:, 0])[0], return_index=True)[1]
        self.examples[doubt] = pairs[firsts[:_EXAMPLES]].tolist()

    def warn(self) -> None:
        """Give one warning for each doubt."""
        problem, total = self.problem, len(self.problem)
        for doubt in sorted(self.counts, key=lambda doubt: doubt.message):
            count, examples = self.counts[doubt], self.examples[doubt]
            named: dict[str, dict[str, None]] = defaultdict(dict)  # in order, once each
            for number, n_obs in examples:
                finding = f"This concerns {count} of {total} tests ({{}})."
                if doubt.finding:
                    finding = doubt.finding.replace("{n_obs}", str(n_obs))
                finding, name = _examine(problem, number, finding, bool(doubt.finding))
                named[finding][name] = None
            some = "such as " if count > len(examples) else ""
            details = " ".join(k.format(some + ", ".join(v)) for k, v in named.items())
            if doubt.finding:
                warn_undefined(count, total, doubt.message, details)
            else:
                warn(doubt.message + f" {details}" * (total > 1), doubt.category)


def _examine(
    problem: Problem, number: int, finding: str, is_nan: bool
) -> tuple[str, str]:
    """Return what to say of a pair, and the name that goes in its braces.

    That is `finding`, unless the data show a simpler reason why the pair `is_nan`.
    """
    i, j = map(int, problem.columns(np.array(number)))
    names = problem.x.table.describe(i), problem.y.table.describe(j)
    both = " against ".join(names)
    if not is_nan:
        return finding, both
    columns = problem.read(problem.x, [i]) + problem.read(problem.y, [j])
    strata = problem.usable_strata(*columns)
    rows = strata >= 0
    if rows.sum() < max(least := problem.min_periods, 2):
        limit = f"min_periods={least}" if least > 2 else "two"
        return f"Fewer than {limit} rows have both values ({{}}).", both
    if len(np.unique(strata[rows])) == rows.sum():
        return "Of the usable rows, no two share a stratum ({}). Merge strata.", both
    for column, name in zip(columns, names, strict=True):
        if simpler := _examine_column(column, rows, strata[rows]):
            return simpler, name
    return finding, both


def _examine_column(column: Column, rows: np.ndarray, strata: np.ndarray) -> str:
    """Return why a variable orders no two of these rows, if that is plain to see."""
    values = column.values[rows]
    if column.observed is not None:
        has_events = column.observed[rows].any()
        return "" if has_events else "Every usable value is censored ({})."
    if (values == values[0]).all():
        return "A variable is constant on the usable rows ({})."
    _, firsts, codes = np.unique(strata, return_index=True, return_inverse=True)
    if (values == values[firsts][codes]).all():
        return f"A variable is constant within strata ({{}}). {_AS_CLUSTERS}"
    if column.delta and values.max() <= values.min() + column.delta:
        return "A variable has no difference above its threshold ({}). Lower its delta."
    return ""
