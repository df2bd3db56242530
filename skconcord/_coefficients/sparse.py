"""The index of sparse columns against two groups, from their stored values."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from .._inputs.options import Rule
from .._inputs.rows import Groups
from .._inputs.target import ClassTable
from .._inputs.values.column import Column
from .._native.order.sorting import sort_rows
from .._native.tile import DEVIATE
from .._native.two_groups.sparse import SparseTables
from .._utils.ranges import pieces
from .batch import Batch, PermutationBatch
from .margin import Margin, prepare
from .measure import Request
from .pairing import Pairing

_MAX_DENSE_VALUES = 2**18  # held at once, for what only dense columns can give


class SparseColumns(Sequence[Margin]):
    """The columns of a CSC matrix of floats. One that is asked for is made dense."""

    def __init__(self, matrix: Any, strata: Groups | None) -> None:
        self.matrix, self.strata = matrix, strata

    def __len__(self) -> int:
        return self.matrix.shape[1]

    def __getitem__(self, column: Any) -> Any:
        matrix, values = self.matrix, np.zeros(self.matrix.shape[0])
        stored = slice(matrix.indptr[column], matrix.indptr[column + 1])
        values[matrix.indices[stored]] = matrix.data[stored]
        return prepare(Column(values), self.strata)

    def sort(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the starts, rows and values that `SparseTables` takes."""
        matrix, strata = self.matrix, self.strata
        count = 1 if strata is None else strata.count
        runs = np.repeat(2 * count * np.arange(len(self)), np.diff(matrix.indptr))
        values, left_out = matrix.data, None
        if strata is not None:
            codes = strata.codes[matrix.indices]
            runs, left_out = runs + 2 * codes, codes < 0
            runs[left_out] = -1
        if (missing := np.isnan(values)).any():
            runs, values = runs + (missing & (runs >= 0)), np.where(missing, 0, values)
        starts, order, values = sort_rows(
            values, None, None, runs, 2 * count * len(self)
        )
        return starts, matrix.indices[order].astype(np.int32, copy=False), values


class BinaryColumns(Sequence[Margin]):
    """Columns of at most two values, in a byte for each row, as `SparseTables` has."""

    has_reference = False

    def __init__(self, n_columns: int, n_rows: int, strata: Groups | None) -> None:
        self.strata = strata
        self.codes = np.empty((n_columns, n_rows), np.int8)
        self.values = np.full((n_columns, 3), np.nan)  # the last is for code -1
        count = 1 if strata is None else strata.count
        self.sizes = np.empty((n_columns, count, 2), np.intp)

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, column: Any) -> Any:
        return prepare(Column(self.values[column][self.codes[column]]), self.strata)

    def store(self, place: int, column: Column) -> bool:
        """Keep a column, unless it is not binary. Return whether it was."""
        values = column.values
        if column.observed is not None or values.dtype != float:
            return False
        low, high = np.fmin.reduce(values), np.fmax.reduce(values)
        upper = values > low
        if (upper & (values < high)).any():
            return False
        codes, self.values[place, :2] = self.codes[place], (low, high)
        codes[:], codes[np.isnan(values)] = upper, -1
        self.sizes[place] = _count_codes(codes, 2, self.strata).T
        return True


class ClassColumns(Sequence[Margin]):
    """The columns of a `ClassTable`, in one code for each row."""

    def __init__(self, table: ClassTable, strata: Groups | None) -> None:
        self.table, self.strata = table, strata
        self.codes = table.codes.astype(np.int32)
        self.has_reference = table.reference is not None
        counts = _count_codes(self.codes, len(self) + 1, strata)
        own = counts[:-1]
        others = counts[-1] if self.has_reference else own.sum(axis=0) - own
        self.sizes = np.ascontiguousarray(np.dstack(np.broadcast_arrays(others, own)))

    def __len__(self) -> int:
        return self.table.n_columns

    def __getitem__(self, column: Any) -> Any:
        return prepare(self.table.read([column])[0], self.strata)


TwoGroups = BinaryColumns | ClassColumns


def _count_codes(codes: np.ndarray, n_codes: int, strata: Groups | None) -> np.ndarray:
    """Count the rows by code and stratum, leaving out those that lack either."""
    if strata is None:
        return np.bincount(codes[codes >= 0], minlength=n_codes)[:, None]
    cells = codes.astype(np.intp) * strata.count + strata.codes
    cells = cells[(codes >= 0) & (strata.codes >= 0)]
    return np.bincount(cells, minlength=n_codes * strata.count).reshape(n_codes, -1)


class SparsePairing(Pairing):
    """`SparseColumns` against `TwoGroups`, both of which know their strata."""

    xs: SparseColumns
    ys: TwoGroups

    def sorted_by(self, sort: Callable[[Any], Any]) -> "SparsePairing":
        return self

    def has_censoring(self) -> bool:
        return False

    def has_entry(self) -> bool:
        return False

    def may_be_equal(self) -> np.ndarray:
        """Mark the pairs with equally many zeros, since sparse columns are unsorted."""
        ys, rows = self.ys, self.xs.matrix.shape[0]
        assert isinstance(ys, BinaryColumns)  # a class is never a copy of a feature
        stored = np.diff(self.xs.matrix.indptr)
        is_zero = ys.values[:, :2] == 0
        zeros = (ys.sizes.sum(axis=1) * is_zero).sum(axis=1)
        # Rows without a stratum are not among the sizes.
        spare = 0 if ys.strata is None else np.sum(ys.strata.codes < 0)
        return abs(rows - stored[self.i] - zeros[self.j]) <= spare

    def tabulate(self) -> SparseTables:
        """Sort each sparse column once, for the tables of all its pairs."""
        ys = self.ys
        return SparseTables(
            *self.xs.sort(), ys.codes, ys.sizes, ys.has_reference, self.i, self.j
        )

    def uncertainties(self, rule: Rule, indices: np.ndarray) -> np.ndarray:
        """Return each pair's index anew, its `stderr` and its `n_disjoint`, in rows."""
        return self.tabulate().uncertainties(indices, rule.ties)


def make_batch(pairing: Pairing, rule: Rule, request: Request) -> Batch:
    """Measure sorted columns in the form that they are stored in."""
    if isinstance(pairing, SparsePairing):
        return SparseBatch(pairing, rule, request)
    return PermutationBatch(pairing, rule, request)


class SparseBatch:
    """The `Batch` of `SparseColumns` against `TwoGroups`.

    It makes a column dense only for a series or for the general saddlepoint.
    """

    is_weighted = False

    def __init__(self, pairing: SparsePairing, rule: Rule, request: Request) -> None:
        self.pairing: Pairing = pairing
        self.rule, self.request = rule, request
        self._tables = pairing.tabulate()
        self.records = self._tables.measure(
            rule.ties, request.min_rows, request.max_enumerated
        )

    def observed(self, which: np.ndarray) -> np.ndarray:
        return self.records["statistic"][which]

    def exact_tails(self, which: np.ndarray) -> np.ndarray:
        out = np.empty((2, len(which)))
        for places, batch in self._dense(which):
            out[:, places] = batch.exact_tails(np.arange(len(places)))
        return out

    def tables(self) -> SparseTables:
        return self._tables

    def saddlepoints(self, which: np.ndarray) -> np.ndarray:
        out = np.empty(len(which), DEVIATE)
        for places, batch in self._dense(which):
            out[places] = batch.saddlepoints(np.arange(len(places)))
        return out

    def null_keys(self, which: np.ndarray) -> np.ndarray:
        return self._tables.null_keys(which)

    def against_ranks(self, which: np.ndarray) -> tuple[np.ndarray, ...]:
        if self.request.features_in_y:  # which are binary, and far from untied ranks
            unknown = np.full(len(which), np.nan)
            return unknown, unknown, self.records["shared_key"][which]
        names = "shared_statistic", "shared_error", "shared_key"
        return tuple(self.records[name][which] for name in names)

    def _dense(
        self, which: np.ndarray
    ) -> Iterator[tuple[np.ndarray, PermutationBatch]]:
        """Yield a few places in `which` at a time, and their pairs as dense columns."""
        pairing = self.pairing.select(which)
        for j in np.unique(pairing.j):
            y, own = pairing.ys[j], np.flatnonzero(pairing.j == j)
            step = max(1, _MAX_DENSE_VALUES // len(y.ordering.ranks))
            for piece in pieces(len(own), step):
                xs = [pairing.xs[i] for i in pairing.i[own[piece]]]
                each = Pairing(xs, [y], np.arange(len(xs)), np.zeros(len(xs), np.intp))
                yield own[piece], PermutationBatch(each, self.rule, self.request)
