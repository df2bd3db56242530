"""The index of sparse columns against binary responses, from their stored values."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from .._inputs.options import Rule
from .._inputs.rows import Groups
from .._inputs.values.column import Column
from .._native.order.sorting import sort_rows
from .._native.tile import DEVIATE, RECORD
from .._native.two_groups.sparse import SparseTables
from .._utils.ranges import pieces
from .batch import Batch, PermutationBatch
from .margin import Margin, prepare
from .measure import Request
from .pairing import Pairing

_MISSING = 2  # the code beside the two groups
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
    """Columns of at most two values, in a byte for each row."""

    def __init__(self, n_columns: int, n_rows: int, strata: Groups | None) -> None:
        self.strata = strata
        self.groups = np.empty((n_columns, n_rows), np.uint8)
        self.values = np.full((n_columns, _MISSING + 1), np.nan)
        count = 1 if strata is None else strata.count
        self.sizes = np.empty((n_columns, count, 2), np.intp)

    def __len__(self) -> int:
        return len(self.groups)

    def __getitem__(self, column: Any) -> Any:
        return prepare(Column(self.values[column][self.groups[column]]), self.strata)

    def store(self, place: int, column: Column) -> bool:
        """Keep a column, unless it is not binary. Return whether it was."""
        values = column.values
        if column.observed is not None or values.dtype != float:
            return False
        low, high = np.fmin.reduce(values), np.fmax.reduce(values)
        upper, missing = values > low, np.isnan(values)
        if (upper & (values < high)).any():
            return False
        if self.strata is not None:
            missing |= self.strata.codes < 0
        groups = self.groups[place]
        groups[:], groups[missing], self.values[place, :2] = (
            upper,
            _MISSING,
            (low, high),
        )
        cells = groups if self.strata is None else 2 * self.strata.codes + groups
        self.sizes[place].flat = np.bincount(
            cells[~missing], minlength=self.sizes[place].size
        )
        return True


class SparsePairing(Pairing):
    """`SparseColumns` against `BinaryColumns`, both of which know their strata."""

    xs: SparseColumns
    ys: BinaryColumns

    def sorted_by(self, sort: Callable[[Any], Any]) -> "SparsePairing":
        return self

    def may_be_equal(self) -> np.ndarray:
        """Mark the pairs with equally many zeros, since sparse columns are unsorted."""
        ys, rows = self.ys, self.xs.matrix.shape[0]
        stored = np.diff(self.xs.matrix.indptr)
        is_zero = ys.values[:, :_MISSING] == 0
        zeros = (ys.sizes.sum(axis=1) * is_zero).sum(axis=1)
        # Rows without a stratum are not among the sizes.
        spare = 0 if ys.strata is None else np.sum(ys.strata.codes < 0)
        return abs(rows - stored[self.i] - zeros[self.j]) <= spare

    def tabulate(self) -> SparseTables:
        """Sort each sparse column once, for the tables of all its pairs."""
        ys = self.ys
        return SparseTables(*self.xs.sort(), ys.groups, ys.sizes, self.i, self.j)

    def uncertainties(self, rule: Rule, indices: np.ndarray) -> np.ndarray:
        """Return each pair's index anew, its `stderr` and its `n_disjoint`, in rows."""
        tied_x, tied_y = (rule.ties in (own, "half") for own in ("half_x", "half_y"))
        return self.tabulate().uncertainties(indices, tied_x, tied_y)


def make_batch(pairing: Pairing, rule: Rule, request: Request) -> Batch:
    """Measure sorted columns in the form that they are stored in."""
    if isinstance(pairing, SparsePairing):
        return SparseBatch(pairing, rule, request)
    return PermutationBatch(pairing, rule, request)


class SparseBatch:
    """The `Batch` of `SparseColumns` against `BinaryColumns`.

    It makes a column dense only for a series or for the general saddlepoint.
    """

    is_weighted = False

    def __init__(self, pairing: SparsePairing, rule: Rule, request: Request) -> None:
        self.pairing: Pairing = pairing
        self.rule, self.request = rule, request
        self._tables = pairing.tabulate()
        self._summaries = self._tables.summarise(request.max_enumerated)
        self.records = _make_records(self._summaries, rule.ties, request.min_rows)
        whole = pairing.ys.sizes.sum((1, 2))[pairing.j]
        self.records["keeps_response"] = self.records["n_obs"] == whole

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
        return self._summaries["null_key"][which]

    def against_ranks(self, which: np.ndarray) -> tuple[np.ndarray, ...]:
        if self.request.features_in_y:  # which are binary, and far from untied ranks
            unknown = np.full(len(which), np.nan)
            return unknown, unknown, self.null_keys(which)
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


def _make_records(found: np.ndarray, ties: str, min_rows: int) -> np.ndarray:
    """Return the records that a native tile gives for the same pairs."""
    out = np.zeros(len(found), RECORD)
    for name in set(RECORD.names or ()) & set(found.dtype.names or ()):
        out[name] = found[name]
    concordant, discordant = found["concordant"], found["discordant"]
    out["tail"]["deviate"] = np.nan
    out["n_pairs"] = total = ordered = concordant + discordant
    if ties != "ignore":
        halved = {"half_x": ["tied_x"], "half_y": ["tied_y"]}.get(
            ties, ["tied_x", "tied_y", "tied_xy"]
        )
        out["total"] = total = ordered + sum(found[name] for name in halved)
    out["may_be_exact"] = (
        found["has_product"] | found["is_two_by_two"] | found["has_few_arrangements"]
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        deviation = np.sqrt(found["variance"])
        out["statistic"] = (concordant + (total - ordered) / 2) / total
        out["zscore"] = (concordant - discordant) / deviation
        out["null_sd"] = deviation / (2 * total)
        tied = found["tied_x"]
        out["shared_statistic"] = (concordant + tied / 2) / (ordered + tied)
    is_short = found["n_obs"] < min_rows
    out[is_short] = 0
    out["n_obs"] = found["n_obs"]
    for name in "statistic", "zscore", "shared_error":
        out[name][is_short] = np.nan
    return out
