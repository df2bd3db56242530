"""Tell the user why statistics are NaN, and name some of their columns."""

from collections import Counter, defaultdict
from collections.abc import Mapping

import numpy as np

from .._inputs.problem import Problem
from .._inputs.values.column import Column
from .._utils.warnings import NO_PAIR, Cause, warn_undefined

_EXAMPLES = 5  # columns of x that are read again and named, for each cause
_AS_CLUSTERS = (
    "Only rows of one stratum are compared. If the strata are subjects, to be compared "
    "with each other, pass them as clusters instead."
)


class Undefined:
    """A call's NaN statistics: for each cause, their count and a few examples."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.counts = problem, Counter[Cause]()
        self.examples: dict[Cause, list[tuple[int, int]]] = defaultdict(list)

    def add(
        self,
        numbers: np.ndarray,
        statistics: np.ndarray,
        n_obs: np.ndarray,
        causes: Mapping[Cause, np.ndarray] | None = None,
    ) -> None:
        """Note some pairs. `causes` marks those that the design left untested."""
        left = self.problem.lacks_pairs(statistics, n_obs)
        for cause, marks in [*(causes or {}).items(), (NO_PAIR, left)]:
            if (own := left & marks).any():
                left = left & ~own
                self.counts[cause] += int(own.sum())
                self._keep_first(cause, np.c_[numbers[own], n_obs[own]].astype(int))

    def _keep_first(self, cause: Cause, pairs: np.ndarray) -> None:
        """Keep one pair for each of the first columns of x, whatever the tiles."""
        pairs = np.vstack([*self.examples[cause], pairs])
        pairs = pairs[np.argsort(pairs[:, 0])]
        firsts = np.unique(self.problem.columns(pairs[:, 0])[0], return_index=True)[1]
        self.examples[cause] = pairs[firsts[:_EXAMPLES]].tolist()

    def warn(self) -> None:
        """Give one warning for each cause."""
        for cause, count in sorted(self.counts.items()):
            named: dict[str, dict[str, None]] = defaultdict(dict)
            for number, n_obs in self.examples[cause]:
                finding, name = _examine(self.problem, number, cause.finding)
                named[finding.replace("{n_obs}", str(n_obs))][name] = None
            some = "such as " if count > len(self.examples[cause]) else ""
            findings = (k.format(some + ", ".join(v)) for k, v in named.items())
            warn_undefined(count, len(self.problem), cause.reason, " ".join(findings))


def _examine(problem: Problem, number: int, otherwise: str) -> tuple[str, str]:
    """Return what is wrong with a pair, and the name that goes in its braces."""
    sides = list(
        zip((problem.x, problem.y), problem.columns(np.array(number)), strict=True)
    )
    columns = [problem.read(side, [int(k)])[0] for side, k in sides]
    names = [side.table.describe(int(k)) for side, k in sides]
    both = " against ".join(names)
    strata = (
        problem.strata.codes if problem.strata else np.zeros(problem.x.table.n_rows)
    )
    rows = (strata >= 0) & ~np.isnan([column.floats() for column in columns]).any(
        axis=0
    )
    if rows.sum() < max(least := problem.min_periods, 2):
        limit = f"min_periods={least}" if least > 2 else "two"
        return f"Fewer than {limit} rows have both values ({{}}).", both
    if len(np.unique(strata[rows])) == rows.sum():
        return "Of the usable rows, no two share a stratum ({}). Merge strata.", both
    for column, name in zip(columns, names, strict=True):
        if finding := _examine_column(column, rows, strata[rows]):
            return finding, name
    return otherwise, both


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
