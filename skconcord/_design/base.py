"""The base class of designs, which is also the design with strata or clusters alone."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._coefficients.entry import count_pairs
from .._coefficients.margin import Margin, prepare
from .._coefficients.measure import Request
from .._coefficients.pairing import Pairing
from .._coefficients.sparse import make_batch
from .._inputs.options import Rule
from .._inputs.problem import Problem
from .._inputs.rows import Groups
from .._inputs.values.column import Column
from .._native.support.interrupt import checkpoint
from .._nulls.kinds.pairs import PairNulls
from .clustered import measure_clustered
from .clusters import Clusters
from .counted import CountedEstimates
from .estimate import Estimates
from .measured import Measured


class Design:
    """Which rows are compared, and which are exchangeable under the null.

    Here, rows are compared within their stratum, and permuted within it. With
    `clusters`, whole clusters are the independent units. The engine calls `arrange` and
    then `measure` on each tile; a result calls `estimates` later.
    """

    counts_pairs = True  # its estimates have C, D and the ties, for `PairCounts`
    pairs_share_work = True  # a pair costs less in a large tile

    def __init__(self, strata: Groups | None, clusters: Clusters | None = None) -> None:
        if clusters is not None:  # a row without a cluster is left out
            codes = 0 if strata is None else strata.codes
            codes = np.where(clusters.codes < 0, -1, codes)
            strata = Groups(codes, 1 if strata is None else strata.count)
        self.strata, self.clusters = strata, clusters

    @property
    def permutes_rows(self) -> bool:
        """Whether the null permutes the raw rows, and not scores or clusters."""
        return self.clusters is None

    @property
    def is_plain(self) -> bool:
        """Whether it has strata at most, and so treats x and y alike."""
        return self.clusters is None

    @property
    def row_cost(self) -> int:
        """The nominal nanoseconds that it adds for each row of a pair of columns."""
        return 0 if self.permutes_rows else 10

    def mark_rows(self, n_rows: int) -> np.ndarray:
        """Mark the rows that have their stratum, cluster and covariates."""
        return np.ones(n_rows, bool) if self.strata is None else self.strata.codes >= 0

    def prepare(self, column: Column | Margin) -> Column | Margin:
        """Do the work on a column that all its pairs share."""
        return sort_column(column, self.strata)

    def for_responses(self, columns: np.ndarray) -> "Design":
        """Narrow the design to a tile whose `ys` are these columns of y."""
        return self

    def without_fits(self) -> "Design":
        """Return a design that fits its `ys` anew, since they are other variables."""
        return self

    def arrange(self, pairing: Pairing) -> Pairing:
        """Sort the columns within the groups of rows that are compared."""
        return pairing.sorted_by(self.prepare)

    def measure(
        self, arranged: Pairing, rule: Rule, request: Request
    ) -> Iterator[Measured]:
        """Yield the estimates and nulls of all pairs of columns, in parts."""
        if self.clusters is None and arranged.has_entry():  # see censored.py for nulls
            yield Measured(
                np.arange(len(arranged)), count_pairs(arranged, rule, request)
            )
        elif self.clusters is None:
            batch = make_batch(arranged, rule, request)
            yield Measured(np.arange(len(arranged)), batch.records, PairNulls(batch))
        else:
            assert self.strata is not None
            yield from measure_clustered(
                arranged, rule, request, self.strata, self.clusters
            )

    def estimates(
        self, arranged: Pairing, rule: Rule, known: np.ndarray | None = None
    ) -> Estimates:
        """Return what gives the pairs' errors, intervals and strata.

        Any `known` statistics, from the earlier test, must be found again.
        """
        return CountedEstimates(arranged, rule, self.clusters, known)

    def to_plain(self, problem: Problem) -> dict[str, Any]:
        """Return what a pickle keeps, beyond the problem."""
        codes = None if self.clusters is None else self.clusters.codes
        return {"kind": "strata", "clusters": codes}


def sort_column(column: Column | Margin, groups: Groups | None) -> Margin:
    """Sort a column within groups, unless that has been done."""
    if isinstance(column, Margin):
        return column
    checkpoint()
    return prepare(column, groups)
