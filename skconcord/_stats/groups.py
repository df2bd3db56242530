"""Describe the pairs of a screen in which one variable has two values.

Columns are held as sparse matrices, so that a sparse table stays sparse.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from .._inputs.containers.table import Table
from .._inputs.problem import Problem
from .._inputs.target import ClassTable
from .._inputs.values.column import TIMES
from .._utils.groups import split_by_code
from .._utils.lazy import lazy
from .._utils.ranges import pieces

_MAX_COLUMNS = 2**10  # of a sparse block
_LEAST_SHARE = 1e-8  # of a sum, for a difference from it to keep half its digits


@np.errstate(all="ignore")  # groups may be empty, and values infinite
def describe_groups(
    problem: Problem, used: np.ndarray, numbers: np.ndarray
) -> dict[str, np.ndarray]:
    """Return the table's columns for some pairs, on the rows that a mask marks."""
    tables = problem.x.table, problem.y.table
    add_up = _total_classes if isinstance(tables[1], ClassTable) else _total_columns
    # By [total, group, pair]. The totals are the count, the sum and the non-zeros.
    totals = np.empty((3, 2, 0))
    if len(numbers):
        totals = add_up(*tables, *problem.columns(numbers), used)
    counts, sums, nonzero = totals
    sums[nonzero == 0] = 0  # a difference of sums may have left a rounding error
    totals[1:] /= counts
    return {
        f"{name}_{group}": values[k]
        for name, values in zip(("n", "mean", "nonzero"), totals, strict=True)
        for k, group in enumerate(("with", "without"))
    }


def _total_classes(
    features: Table, classes: Any, i: np.ndarray, j: np.ndarray, used: np.ndarray
) -> np.ndarray:
    is_wanted = np.bincount(i) > 0
    blocks = _read_blocks(features, np.flatnonzero(is_wanted), used)
    n_codes = classes.n_columns + 2  # with any reference, and the rows left out
    codes = np.where(used & (classes.codes >= 0), classes.codes, np.intp(n_codes - 1))
    own = np.concatenate([x.sum_codes(codes, n_codes)[..., :-1] for x in blocks], 1)
    both = np.stack([own, np.zeros_like(own)], 1)
    if classes.reference is None:
        # Add the classes before and after each: its own sum could swamp a difference.
        both[:, 1, :, 1:] += own[..., :-1].cumsum(axis=2)
        both[:, 1, :, :-1] += own[..., :0:-1].cumsum(axis=2)[..., ::-1]
    else:
        both[:, 1] = own[..., -1:]
    places = (is_wanted.cumsum() - 1)[i] * own.shape[2] + j
    return both.reshape(3, 2, -1).take(places, axis=2)


def _total_columns(
    features: Table, responses: Table, i: np.ndarray, j: np.ndarray, used: np.ndarray
) -> np.ndarray:
    totals, order = np.empty((3, 2, len(i))), np.argsort(i, kind="stable")
    ys = list(_read_blocks(responses, np.unique(j), used))
    ends = [y.columns[-1] for y in ys]
    for x in _read_blocks(features, np.unique(i), used):
        span = i.searchsorted([x.columns[0], x.columns[-1] + 1], sorter=order)
        places = order[slice(*span)]
        for k, part in split_by_code(np.searchsorted(ends, j[places])):
            y, own = ys[k], places[part]
            a, b = x.columns.searchsorted(i[own]), y.columns.searchsorted(j[own])
            totals[..., own] = y.sum_groups(x)[..., b, a]
            if (by_x := np.isnan(totals[0, 0, own])).any():
                totals[..., own[by_x]] = x.sum_groups(y)[..., a[by_x], b[by_x]]
    return totals


class _Block:
    """Some `columns` on the `used` rows: their `values`, and those `missing`."""

    def __init__(
        self,
        columns: np.ndarray,
        matrix: Any,
        used: np.ndarray,
        is_censored: np.ndarray,
        is_time: np.ndarray,
    ) -> None:
        self.columns, self.used, self.is_censored = columns, used, is_censored
        self.lacks_mean = is_censored | is_time  # bounds have none, and times no unit
        self.matrix = matrix  # which stores no 0

    @lazy
    def missing(self) -> Any:
        matrix = self.matrix
        return _with_data(matrix, self.used[matrix.indices] & np.isnan(matrix.data))

    @lazy
    def values(self) -> Any:
        matrix = self.matrix
        is_kept = self.used[matrix.indices] & ~np.isnan(matrix.data)
        return _with_data(matrix, np.where(is_kept, matrix.data, 0))

    @lazy
    def _groups(self) -> tuple[Any, np.ndarray, np.ndarray]:
        """Find the columns with exactly two values, and the rows of a non-zero one.

        Return those rows, whether that value is the larger, and a mask of such columns.
        """
        values, stored = self.values, np.diff(self.values.indptr)
        owners = np.arange(len(stored)).repeat(stored)
        has_zeros = stored + np.diff(self.missing.indptr) < self.used.sum()
        low, high = np.where(has_zeros, 0, [[np.inf], [-np.inf]])
        np.minimum.at(low, owners, values.data)
        np.maximum.at(high, owners, values.data)
        is_between = (low[owners] < values.data) & (values.data < high[owners])
        has_three = has_zeros & (low < 0) & (high > 0)
        has_two = (low < high) & ~has_three & ~self.is_censored
        has_two[owners[is_between]] = False
        marked = has_two[owners] & (values.data == np.where(high, high, low)[owners])
        return _with_data(values, marked), high != 0, has_two

    def sum_groups(self, other: "_Block") -> np.ndarray:
        """Total `other` over our two groups, by [total, group, our column, its]."""
        marked, marks_larger, has_two = self._groups
        everyone = sparse.csc_array(self.used[:, None], dtype=float)
        first, whole, lost = map(other.sum_rows, (marked, everyone, self.missing))
        rest = whole - lost - first
        # Where that subtraction has cancelled most digits, sum the rows directly.
        is_swamped = ~(abs(rest[1]) > _LEAST_SHARE * abs(other.values).sum(axis=0))
        is_swamped &= has_two[:, None] & (rest[2] > 0)
        for k in np.flatnonzero(is_swamped.any(axis=1)):
            rows = everyone - marked[:, [k]] - self.missing[:, [k]]
            sums = rows.T @ other.values[:, is_swamped[k]]
            rest[1, k, is_swamped[k]] = sums.toarray()[0]
        both = np.stack([first, rest], axis=1)
        both = np.where(marks_larger[:, None], both, both[:, ::-1])
        return np.where(has_two[:, None], both, np.nan)

    def sum_rows(self, members: Any) -> np.ndarray:
        """Total each column over each column of `members`, by [total, theirs, ours]."""
        nonzero = _with_data(self.values, np.ones(self.values.nnz))
        out = np.array(
            [(members.T @ m).toarray() for m in (self.missing, self.values, nonzero)]
        )
        out[0] = members.sum(axis=0)[:, None] - out[0]
        out[1:, :, self.lacks_mean] = np.nan
        return out

    def sum_codes(self, codes: np.ndarray, n_codes: int) -> np.ndarray:
        """Total each column over the rows of each code, by [total, column, code]."""
        matrix, size = self.matrix, len(self.columns) * n_codes
        cells = np.arange(0, size, n_codes).repeat(np.diff(matrix.indptr))
        cells += codes.take(matrix.indices)
        is_nan = np.isnan(matrix.data)
        lost = np.bincount(cells[is_nan], minlength=size)
        sums = np.bincount(cells, np.where(is_nan, 0, matrix.data).astype(float), size)
        nonzero = np.bincount(cells, minlength=size) - lost
        out = np.array([-lost, sums, nonzero], float).reshape(3, -1, n_codes)
        out[0] += np.bincount(codes, minlength=n_codes)
        out[1:, self.lacks_mean] = np.nan
        return out


def _read_blocks(
    table: Table, columns: np.ndarray, used: np.ndarray
) -> Iterator[_Block]:
    if table.is_sparse:
        for own, matrix in table.read_stored(columns, _MAX_COLUMNS):
            yield _Block(own, matrix, used, *np.zeros((2, len(own)), bool))
        return
    for piece in pieces(len(columns), table.block_size):
        read = table.read(columns[piece].tolist())
        matrix = sparse.csr_array(np.array([column.floats() for column in read])).T
        is_censored = np.array([column.observed is not None for column in read])
        is_time = np.array([column.stands_for == TIMES for column in read])
        yield _Block(columns[piece], matrix, used, is_censored, is_time)


def _with_data(matrix: Any, data: np.ndarray) -> Any:
    """Return a matrix with other values in the same places, without the zeros."""
    arrays = data.astype(float), matrix.indices.copy(), matrix.indptr.copy()
    out = sparse.csc_array(arrays, matrix.shape)
    out.eliminate_zeros()
    return out
