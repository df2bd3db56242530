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
from .._utils.groups import split_by_code
from .._utils.lazy import lazy
from .._utils.ranges import pieces

_MAX_COLUMNS = 2**10  # of a sparse block


def describe_groups(
    problem: Problem, used: np.ndarray, numbers: np.ndarray
) -> dict[str, np.ndarray]:
    """Return the table's columns for some pairs, on the rows that a mask marks."""
    (i, j), responses = problem.columns(numbers), problem.y.table
    # By [count, sum or non-zeros; with or without; pair].
    totals = np.full((3, 2, len(numbers)), np.nan)
    ys = []
    if isinstance(responses, ClassTable):
        used = used & (responses.codes >= 0)
    else:
        ys = list(_read_blocks(responses, np.unique(j), used))
    order = np.argsort(i, kind="stable")
    for x in _read_blocks(problem.x.table, np.unique(i), used):
        span = i[order].searchsorted([x.columns[0], x.columns[-1] + 1])
        places = order[slice(*span)]
        own = x.columns.searchsorted(i[places])
        if isinstance(responses, ClassTable):
            totals[..., places] = _sum_classes(responses, x)[..., j[places], own]
            continue
        ends = [y.columns[-1] for y in ys]
        for k, part in split_by_code(np.searchsorted(ends, j[places])):
            y, a = ys[k], own[part]
            b = y.columns.searchsorted(j[places[part]])
            by_y, by_x = y.sum_groups(x)[..., b, a], x.sum_groups(y)[..., a, b]
            totals[..., places[part]] = np.where(np.isnan(by_y[0]), by_x, by_y)
    counts, sums, nonzero = totals
    with np.errstate(divide="ignore", invalid="ignore"):
        # Where all are 0, a difference of sums may have left a rounding error.
        found = counts, np.where(nonzero == 0, 0, sums) / counts, nonzero / counts
    return {
        f"{name}_{group}": values[k]
        for name, values in zip(("n", "mean", "nonzero"), found, strict=True)
        for k, group in enumerate(("with", "without"))
    }


class _Block:
    """Some `columns` on the `used` rows: their `values`, and those `missing`."""

    def __init__(
        self,
        columns: np.ndarray,
        matrix: Any,
        used: np.ndarray,
        is_censored: np.ndarray,
    ) -> None:
        self.columns, self.used, self.is_censored = columns, used, is_censored
        is_used, is_nan = used[matrix.indices], np.isnan(matrix.data)
        self.missing = _with_data(matrix, is_used & is_nan)
        self.values = _with_data(matrix, np.where(is_used & ~is_nan, matrix.data, 0))

    @lazy
    def _groups(self) -> tuple[Any, np.ndarray, np.ndarray]:
        """The rows with one non-zero value; whether it is the larger; and of two."""
        values, stored = self.values, np.diff(self.values.indptr)
        owners = np.arange(len(stored)).repeat(stored)
        has_zeros = stored + np.diff(self.missing.indptr) < self.used.sum()
        low, high = np.where(has_zeros, 0, [[np.inf], [-np.inf]])
        np.minimum.at(low, owners, values.data)
        np.maximum.at(high, owners, values.data)
        is_between = (low[owners] < values.data) & (values.data < high[owners])
        has_two = (
            (low < high) & ~(has_zeros & (low < 0) & (high > 0)) & ~self.is_censored
        )
        has_two[owners[is_between]] = False
        marked = has_two[owners] & (values.data == np.where(high, high, low)[owners])
        return _with_data(values, marked), high != 0, has_two

    def sum_groups(self, other: "_Block") -> np.ndarray:
        """Return totals by [which, group, our column, its]; NaN without two values."""
        marked, marks_larger, has_two = self._groups
        everyone = sparse.csc_array(self.used[:, None], dtype=float)
        first, whole, lost = map(other.sum_rows, (marked, everyone, self.missing))
        with np.errstate(invalid="ignore"):  # of infinite values
            both = np.stack([first, whole - lost - first], axis=1)
        both = np.where(marks_larger[:, None], both, both[:, ::-1])
        return np.where(has_two[:, None], both, np.nan)

    def sum_rows(self, members: Any) -> np.ndarray:
        """Total each column over each column of `members`, by [which, theirs, ours]."""
        nonzero = _with_data(self.values, np.ones(self.values.nnz))
        out = np.array(
            [(members.T @ m).toarray() for m in (self.missing, self.values, nonzero)]
        )
        out[0] = members.sum(axis=0)[:, None] - out[0]
        out[1:, :, self.is_censored] = np.nan  # bounds have no mean
        return out


def _sum_classes(classes: ClassTable, x: _Block) -> np.ndarray:
    """Do as `sum_groups` does, in one pass over the stored values."""
    codes, shape = (
        classes.codes.astype(np.intp),
        (classes.n_columns + 1, len(x.columns)),
    )

    def add_up(matrix: Any, weights: np.ndarray | None = None) -> np.ndarray:
        cells = codes[matrix.indices] * shape[1]
        cells += np.arange(shape[1]).repeat(np.diff(matrix.indptr))
        return np.bincount(cells, weights, shape[0] * shape[1]).reshape(shape)

    sizes = np.bincount(codes[x.used], minlength=shape[0])[:, None]
    own = np.array(
        [sizes - add_up(x.missing), add_up(x.values, x.values.data), add_up(x.values)]
    )
    own[1:, :, x.is_censored] = np.nan
    with np.errstate(invalid="ignore"):
        rest = own.sum(axis=1, keepdims=True) - own
    return np.stack(
        [own, rest if classes.reference is None else own[:, [-1] * shape[0]]], 1
    )


def _read_blocks(
    table: Table, columns: np.ndarray, used: np.ndarray
) -> Iterator[_Block]:
    if table.is_sparse:
        for own, matrix in table.read_stored(columns, _MAX_COLUMNS):
            yield _Block(own, matrix, used, np.zeros(len(own), bool))
        return
    for piece in pieces(len(columns), table.block_size):
        read = table.read(columns[piece].tolist())
        matrix = sparse.csr_array(np.array([column.floats() for column in read])).T
        is_censored = np.array([column.observed is not None for column in read])
        yield _Block(columns[piece], matrix, used, is_censored)


def _with_data(matrix: Any, data: np.ndarray) -> Any:
    """Return a matrix with other values in the same places, without the zeros."""
    arrays = data.astype(float), matrix.indices.copy(), matrix.indptr.copy()
    out = sparse.csc_array(arrays, matrix.shape)
    out.eliminate_zeros()
    return out
