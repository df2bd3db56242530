"""Rows that belong together. Whole clusters are permuted, or get random signs."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._native import dispatch
from .._nulls.kinds.scores import ScoreNulls
from .._nulls.kinds.signs import SignNulls
from .._nulls.null import Nulls
from .._utils.warnings import MisleadingResultWarning
from .measured import Doubt, Measured, with_nulls

_KEPT_ROWS = 2**20  # over all the layouts that are kept for later features
_FEW = 5  # effective clusters: five signs cannot reach p = 0.05
# Signs take each cluster's sum as symmetric. A total with this skewness is rejected
# about twice too often at 0.001.
_MAX_SKEWNESS = 0.1


@dataclass(slots=True)
class Sample:
    """Some features against one response, on some `rows`.

    `x` has a row for each feature, and its product with `y` is tested. The `scores`
    tell the two variables' values apart, before any centring in strata or any fit. That
    fit's `blocks` and orthonormal `basis` are given too.
    """

    rows: np.ndarray
    x: np.ndarray
    y: np.ndarray
    x_scores: np.ndarray
    y_scores: np.ndarray
    gaps: np.ndarray
    strata: np.ndarray
    blocks: np.ndarray
    basis: np.ndarray


class Clusters:
    """The cluster of each row, or -1."""

    def __init__(self, codes: np.ndarray) -> None:
        self.codes = codes
        self._layouts: dict[tuple[bytes, bytes], _Layout] = {}

    def count(self, rows: np.ndarray) -> int:
        """Count the clusters of some rows."""
        return int(np.count_nonzero(np.bincount(self.codes[rows])))

    def count_carriers(self, rows: np.ndarray, scores: np.ndarray) -> float:
        """Return how many clusters in effect carry some rows' scores."""
        squares = self.add_up(rows, scores**2)
        return squares.sum() ** 2 / (squares @ squares)

    def add_up(self, rows: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Add up a value of each of some rows, in each cluster."""
        return np.bincount(self.codes[rows], values)

    def measure(
        self, sample: Sample, places: np.ndarray, estimates: np.ndarray
    ) -> Iterator[Measured]:
        """Give each of a sample's pairs its null, and count its clusters."""
        layout, gaps = self._lay_out(sample), sample.gaps
        x, y = layout.sum(sample.x, sample.y), layout.sum(sample.y[None], sample.y)
        carriers = np.minimum(x.carriers, y.carriers)
        # A variable that is constant in each cluster could have come from any other.
        sizes, groups = layout.sizes, layout.groups
        used = max(layout.used - len(groups), 0)
        nulls: Nulls
        if (own := layout.is_constant(sample.x_scores)).any():
            means = x.sums[own] / sizes
            nulls = ScoreNulls(means.T, y.sums.T, groups, gaps[own], used)
            yield with_nulls(places[own], estimates[own], nulls, carriers[own])
        if not (own := ~own).any():
            return
        doubts = []
        if layout.is_constant(sample.y_scores[None])[0]:
            means = y.sums / sizes
            nulls = ScoreNulls(x.sums[own].T, means.T, groups, gaps[own], used)
        else:
            skewness = x.cubes[own] * y.cubes * len(sample.y) ** 0.5
            doubts = list(_doubt_signs(skewness, carriers[own]))
            nulls = SignNulls(x.products[own], gaps[own], layout.used_between)
        yield with_nulls(places[own], estimates[own], nulls, carriers[own], doubts)

    def _lay_out(self, sample: Sample) -> "_Layout":
        # The strata and the terms follow from the rows.
        key = sample.rows.tobytes(), sample.blocks.tobytes()
        if (layout := self._layouts.get(key)) is None:
            layout = _Layout(self.codes[sample.rows], sample)
            if len(self._layouts) * len(sample.rows) < _KEPT_ROWS:
                self._layouts[key] = layout
        return layout


class _Sums(NamedTuple):
    """What `sum_clusters` finds of some rows of scores."""

    sums: np.ndarray
    products: np.ndarray
    carriers: np.ndarray
    cubes: np.ndarray


class _Layout:
    """A sample's clusters, in `groups` that may trade places.

    Those within one stratum are a group, and so are those that cross linked strata.
    """

    def __init__(self, codes: np.ndarray, sample: Sample) -> None:
        codes = np.unique(codes, return_inverse=True)[1]
        strata = np.unique(sample.strata, return_inverse=True)[1]
        links = sparse.csr_array((np.ones(len(codes)), (codes, strata)))
        linked = links.shape[1] + connected_components(links.T @ links)[1][strata]
        groups = np.empty(links.shape[0], np.intp)
        groups[codes] = np.where(np.diff(links.indptr)[codes] > 1, linked, strata)
        groups = np.unique(groups, return_inverse=True)[1]
        codes = np.argsort(np.argsort(groups, kind="stable"))[codes]
        self.groups, self.sizes = np.bincount(groups), np.bincount(codes)
        self.order = np.argsort(codes, kind="stable")
        firsts = self.order[np.cumsum(self.sizes) - self.sizes][codes]
        later = np.flatnonzero(firsts != np.arange(len(codes)))
        self.repeats = np.array(
            [later, firsts[later]]
        )  # a row, and its cluster's first

        # The fit uses the degrees of freedom by which it tells clusters apart.
        blocks = (
            sparse.coo_array((np.ones(len(codes)), (codes, sample.blocks)))
            .tocsr()
            .tocoo()
        )
        shares = blocks.data**2 / np.bincount(sample.blocks)[blocks.col]
        shares /= self.sizes[blocks.row]
        self.used = float(shares.sum())
        self.used += float(
            (self.sum(sample.basis.T, sample.y).sums ** 2 / self.sizes).sum()
        )
        # Centring a block inside one cluster leaves the clusters' products independent.
        is_inside = np.bincount(blocks.col)[blocks.col] == 1
        self.used_between = self.used - float(shares[is_inside].sum())

    def sum(self, rows: np.ndarray, y: np.ndarray) -> _Sums:
        """Sum rows of scores, and their products with y, within each cluster."""
        rows, y = np.ascontiguousarray(rows), np.ascontiguousarray(y)
        return _Sums(*dispatch.scores.sum_clusters(rows, y, self.order, self.sizes))

    def is_constant(self, rows: np.ndarray) -> np.ndarray:
        """Test which rows have one value in each cluster."""
        found = np.ones(len(rows), bool)
        for later, first in self.repeats[:, :8], self.repeats:  # a glance settles most
            own = rows if found.all() else rows[found]
            found[found] = (own.take(later, 1) == own.take(first, 1)).all(axis=1)
        return found


def _doubt_signs(skewness: np.ndarray, carriers: np.ndarray) -> Iterator[Doubt]:
    if (carriers < _FEW).any():
        yield (
            f"Some tests rest on fewer than {_FEW} clusters (see n_effective), which "
            "is too few for their p-values to be trusted.",
            MisleadingResultWarning,
        )
    if (abs(skewness) > _MAX_SKEWNESS).any():
        yield (
            "In some tests both variables are skewed, as rare ones are, and vary "
            "within clusters. Small p-values may then be several times too small, "
            "above all for a negative association. Test the means of the clusters.",
            MisleadingResultWarning,
        )
