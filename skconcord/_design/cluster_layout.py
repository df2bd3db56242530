"""Which clusters are exchangeable, and how many degrees of freedom a fit costs them."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._native.clusters import are_constant, sum_clusters

ROUNDING = 1e-9  # of a score, whose mean square is about 1
_MOSTLY_BETWEEN = 0.5  # of a term's variance, for it to count as one of whole clusters


class Sums(NamedTuple):
    """Sums of scores, with an entry or a row for each variable.

    By cluster: the `sums` of its scores, and their `products` with y. Over all rows:
    the sum of `squares`, the effective number of clusters, and the sum of `cubes` over
    the squares' power 3/2.
    """

    sums: np.ndarray
    products: np.ndarray
    squares: np.ndarray
    n_effective: np.ndarray
    cubes: np.ndarray


class Layout:
    """The clusters of some rows, sorted into groups within which they are permuted.

    `sizes` counts each cluster's rows, and `groups` each group's clusters. The rows'
    scores were centred in `blocks`, and regressed on an orthonormal `basis`. `terms`
    has a row of cluster means for each direction of that basis that varies mostly
    between clusters. That fit costs a test of the clusters' means `used_by_means`
    degrees of freedom, and a test of their products `used_by_products`.
    """

    def __init__(
        self,
        codes: np.ndarray,
        strata: np.ndarray,
        blocks: np.ndarray,
        basis: np.ndarray,
    ) -> None:
        _, firsts, codes = np.unique(codes, return_index=True, return_inverse=True)
        self._firsts, groups = firsts[codes], _group(codes, strata)
        codes = np.argsort(np.argsort(groups, kind="stable"))[codes]
        self.groups, self.sizes = np.bincount(groups), np.bincount(codes)
        self._order = np.argsort(codes, kind="stable")

        # A direction of the fit costs the share of its variance that is between
        # clusters, as a degree of freedom.
        roots = np.sqrt(self.sizes)
        sums = self.sum(basis.T, np.zeros(len(codes))).sums
        _, lengths, directions = np.linalg.svd(sums / roots, full_matrices=False)
        is_between = lengths**2 > _MOSTLY_BETWEEN
        self.terms = np.ascontiguousarray(directions[is_between] / roots)
        cells = _tabulate(codes, blocks)
        shares = cells.data**2 / np.bincount(blocks)[cells.col] / self.sizes[cells.row]
        self.used_by_means = float(
            np.where(is_between, 1, lengths**2).sum()
            + max(shares.sum() - len(self.groups), 0)
        )
        # Centring a block inside one cluster leaves the clusters' products independent.
        is_shared = np.bincount(cells.col)[cells.col] > 1
        self.used_by_products = float(lengths @ lengths + shares[is_shared].sum())

    def sum(self, rows: np.ndarray, y: np.ndarray) -> Sums:
        """Sum rows of scores, and their products with y, within each cluster."""
        rows, y = np.ascontiguousarray(rows), np.ascontiguousarray(y)
        return Sums(*sum_clusters(rows, y, self._order, self.sizes))

    def are_constant(self, rows: np.ndarray) -> np.ndarray:
        """Test which rows of scores have one value in each cluster."""
        return are_constant(np.ascontiguousarray(rows), self._firsts, ROUNDING)


def _group(codes: np.ndarray, strata: np.ndarray) -> np.ndarray:
    """Return each cluster's group, within which clusters are exchangeable.

    The clusters that lie inside one stratum are a group. Those that span several strata
    are grouped by the connected components of the graph of clusters and strata.
    """
    cells, count = _tabulate(codes, strata), codes.max() + 1
    # A graph of the clusters and then the strata has just one edge for each cell.
    edges = cells.data, (cells.row, count + cells.col)
    graph = sparse.csr_array(edges, shape=(sum(cells.shape),) * 2)
    groups = cells.shape[1] + connected_components(graph, directed=False)[1][:count]
    is_inside = np.bincount(cells.row)[cells.row] == 1
    groups[cells.row[is_inside]] = cells.col[is_inside]
    return np.unique(groups, return_inverse=True)[1]


def _tabulate(codes: np.ndarray, labels: np.ndarray) -> sparse.coo_array:
    """Count the rows of each cluster that have each label."""
    return sparse.csr_array((np.ones(len(codes)), (codes, labels))).tocoo()
