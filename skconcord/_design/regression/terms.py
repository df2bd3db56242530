"""The terms of a regression. They follow from the covariates and the sample's size."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..._inputs.covariates import Covariates
from ..._inputs.rows import Groups, cross
from ..._utils.groups import arrange, group_means
from ..clusters import Clusters
from .basis import basis_within, is_nothing

ROWS_PER_TERM = 10  # the usual rule of thumb; optional terms then cost a tenth at most
MAX_LEVELS = 256  # as columns of their own; the fit's time grows with their square
_MAX_OPTIONAL = 512  # terms, for the same reason
_SAME = 1 - 1e-12  # the correlation of two covariates that differ only in their unit


@dataclass(frozen=True, slots=True)
class Terms:
    """The design matrix: orthonormal `columns`, and an intercept for each cell.

    `cells` codes each row's stratum, crossed with any very fine factors, or is -1 if
    the row lacks a covariate. The columns come in groups, which end at `stops`. A
    variable is fitted on the groups for which it has at least `min_units` independent
    units.
    """

    clusters: Clusters | None
    columns: np.ndarray
    cells: np.ndarray
    stops: np.ndarray
    min_units: np.ndarray

    def count_units(self, rows: np.ndarray) -> int:
        """Count the independent units among some rows."""
        return len(rows) if self.clusters is None else self.clusters.count(rows)

    def count_for(self, n_units: int) -> int:
        """Count the columns that so many units have room for."""
        return int(self.stops[self.min_units <= n_units][-1])

    def span(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Order some rows by cell. Return that order, the cells' sizes, and a basis.

        It is the `basis_within` those cells, of the terms that the rows have room for.
        """
        order, sizes = arrange(self.cells[rows])
        columns = self.columns[rows[order], : self.count_for(self.count_units(rows))]
        return order, sizes, basis_within(columns, sizes)

    def to_plain(self) -> tuple[np.ndarray, ...]:
        """Return all but the clusters."""
        return self.columns, self.cells, self.stops, self.min_units


def make_terms(
    covariates: Covariates, strata: Groups | None, clusters: Clusters | None
) -> Terms:
    """Make the terms on the rows that miss nothing. Fine factors act as strata do."""
    present = covariates.complete
    if clusters is not None:
        present &= clusters.codes >= 0
    fine = [factor for factor in covariates.factors if factor.count > MAX_LEVELS]
    whole = Groups(np.zeros(len(present), np.intp), 1)
    cells = np.where(present, cross([strata or whole, *fine]).codes, -1)
    if not len(rows := np.flatnonzero(cells >= 0)):
        return Terms(clusters, np.empty((len(cells), 0)), cells, *np.zeros((2, 1), int))
    order, sizes = arrange(cells[rows])
    rows = rows[order]
    factors = [f.codes[rows] for f in covariates.factors if f.count <= MAX_LEVELS]
    n_units = len(rows) if clusters is None else clusters.count(rows)
    groups = _choose(covariates.numbers[:, rows], factors, n_units)
    basis, stops = np.empty((len(rows), 0)), []
    for group in groups:
        new = np.reshape(group, (len(group), len(rows))).T
        new = new - group_means(new, sizes)
        for _ in range(2):  # the second pass removes the rounding of the first
            new -= basis @ (basis.T @ new)
        vectors, lengths, _ = np.linalg.svd(new, full_matrices=False)
        basis = np.c_[basis, vectors[:, ~is_nothing(lengths**2, len(rows))]]
        stops.append(basis.shape[1])
    columns = np.zeros((len(cells), basis.shape[1]))
    min_units = ROWS_PER_TERM * np.cumsum([len(group) for group in groups])
    columns[rows], min_units[0] = basis, 0
    return Terms(clusters, columns, cells, np.array(stops), min_units)


def _choose(
    numbers: np.ndarray, factors: list[np.ndarray], n_units: int
) -> list[list[np.ndarray]]:
    """Return groups of terms, given a row for each number and each factor.

    The first has a line for every number, and the levels of every factor. More are
    added while the terms take at most a tenth of the units: levels, then curves, then
    products.
    """
    lines = _distinct_lines(numbers)
    counts = np.array([len(np.unique(line)) for line in lines], int)
    groups = [[*lines, *(level for codes in factors for level in _levels(codes))]]
    room = min(n_units // ROWS_PER_TERM - len(groups[0]), _MAX_OPTIONAL)

    # A number with few values may name a batch. Those with the fewest go first.
    curved = counts > 2
    for count in np.unique(counts[curved & (counts <= MAX_LEVELS)]):
        chosen = np.flatnonzero(counts == count)
        if len(chosen) * (count - 2) > room:
            break
        groups.append([level for k in chosen for level in _levels(lines[k])[1:]])
        curved[chosen], room = False, room - len(groups[-1])

    if curved.any():
        # A quadratic spline. The fifth root of n is the usual growth of its knots.
        each = min(max(room, 0) // curved.sum(), max(round(n_units**0.2), 4) - 1)
        each = min(each, 1) if each < 3 else each  # one knot alone adds little
        curves = [_curves(lines[k], each) for k in np.flatnonzero(curved)]
        groups.append([term for own in curves for term in own[:1]])
        groups.append([term for own in curves for term in own[1:]])
        room -= each * curved.sum()
    if len(lines) * (len(lines) - 1) // 2 <= room:
        groups.append([a * b for a, b in combinations(lines, 2)])
    return [groups[0], *filter(None, groups[1:])]


def _distinct_lines(numbers: np.ndarray) -> list[np.ndarray]:
    """Leave out constants, and copies in another unit, so that they take no room."""
    varying = [values for values in numbers if values.min() < values.max()]
    lines = np.reshape(list(map(_standardise, varying)), (-1, numbers.shape[1]))
    correlations = lines @ lines.T / lines.shape[1]
    is_copy = np.triu(abs(correlations) > _SAME, 1).any(axis=0)
    return list(lines[~is_copy])


def _standardise(values: np.ndarray) -> np.ndarray:
    values = values / abs(values).max()  # so that squares stay in range
    values = values - values.mean()
    return values / (values.std() or 1)


def _levels(codes: np.ndarray) -> list[np.ndarray]:
    return [1.0 * (codes == code) for code in np.unique(codes)[1:]]


def _curves(line: np.ndarray, count: int) -> list[np.ndarray]:
    """Return the square, and a term for each knot at even quantiles: `count` in all."""
    knots = np.quantile(
        line, np.arange(1, count) / max(count, 1), method="averaged_inverted_cdf"
    )
    return [line**2, *(np.maximum(line - knot, 0) ** 2 for knot in knots)][:count]
