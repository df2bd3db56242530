"""What the engine asks of a design; and the simplest one, which has only strata."""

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
    """Rows are compared within their strata, and permuted there.

    With `clusters`, those are the independent units. Other designs change who is
    compared, or what is permuted.
    """

    counts_pairs = True  # its estimates have the fields of `PairCounts`
    pairs_share_work = True  # a pair costs less in a large tile

    def __init__(self, strata: Groups | None, clusters: Clusters | None = None) -> None:
        if clusters is not None:  # a row without a cluster is left out
            codes = 0 if strata is None else strata.codes
            codes = np.where(clusters.codes < 0, -1, codes)
            strata = Groups(codes, 1 if strata is None else strata.count)
        self.strata, self.clusters = strata, clusters

    @property
    def permutes_rows(self) -> bool:
        """Whether the null is that of the statistic itself, and not of its scores."""
        return self.clusters is None

    @property
    def is_plain(self) -> bool:
        """Whether it has strata at most, so that x and y could trade places."""
        return self.clusters is None

    @property
    def row_cost(self) -> int:
        """The nominal nanoseconds that it adds for each row of a pair."""
        return 0 if self.permutes_rows else 10

    def mark_rows(self, n_rows: int) -> np.ndarray:
        """Mark the rows that have their stratum, cluster and covariates."""
        return np.ones(n_rows, bool) if self.strata is None else self.strata.codes >= 0

    def prepare(self, column: Column | Margin) -> Column | Margin:
        """Do the work on a column that all its pairs share."""
        return sort_column(column, self.strata)

    def for_responses(self, columns: np.ndarray) -> "Design":
        """Return the design of a pairing whose `ys` are these columns."""
        return self

    def without_fits(self) -> "Design":
        """Return the same design, for columns that take the place of the responses."""
        return self

    def arrange(self, pairing: Pairing) -> Pairing:
        """Sort the columns within the groups of rows that are compared."""
        return pairing.sorted_by(self.prepare)

    def measure(
        self, arranged: Pairing, rule: Rule, request: Request
    ) -> Iterator[Measured]:
        """Yield every pair once, with its estimate and its null."""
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
        """Return the pairs' whole estimates, whose statistics may be `known`."""
        return CountedEstimates(arranged, rule, self.clusters, known)

    def to_plain(self, problem: Problem) -> dict[str, Any]:
        """Return what a pickle keeps, beyond the problem."""
        return {} if self.clusters is None else {"clusters": self.clusters.codes}


def sort_column(column: Column | Margin, groups: Groups | None) -> Margin:
    """Sort a column within groups, unless that has been done."""
    if isinstance(column, Margin):
        return column
    checkpoint()
    return prepare(column, groups)
