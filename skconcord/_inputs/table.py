"""See any container as columns that are read a few at a time."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.stats import CensoredData

from .column import Column, is_from, is_series, read_column

_BLOCK_VALUES = 2**18
_BLOCK_COLUMNS = 256
_MAX_ROWS = 2**31 - 1024
_CSR_PANELS = 16


class LabelledArray(np.ndarray):
    """An array that remembers its pandas row labels; no part or copy of it does."""

    labels: Any = None

    def __getitem__(self, key: Any) -> Any:
        return np.asarray(self)[key]

    def __repr__(self) -> str:
        return repr(np.asarray(self))

    def __reduce__(self) -> Any:
        return np.asarray(self).__reduce__()


def as_container(data: Any, name: str) -> Any:
    """Return an array, series, frame or sparse matrix, copying only sequences."""
    if type(data) is np.ndarray or isinstance(data, np.ma.MaskedArray | LabelledArray):
        return data
    if is_series(data) or is_frame(data) or sparse.issparse(data):
        return data
    if isinstance(data, CensoredData):
        raise TypeError(
            f"{name} is a scipy.stats.CensoredData, which reorders its values and so "
            "breaks their pairing. Use skconcord.censored(values, observed)."
        )
    try:
        array = np.asarray(data)
    except ValueError as error:
        raise ValueError(f"{name} must be rectangular: {error}") from error
    # NumPy turns the numbers of a mixed list into text, and large integers into floats.
    if isinstance(data, list | tuple) and (
        array.dtype.kind in "US"
        or (array.dtype.kind == "f" and (np.abs(array) >= 2**53).any())
    ):
        return np.asarray(data, dtype=object)
    return array


def is_frame(data: Any) -> bool:
    """Test for a pandas or polars data frame."""
    return is_from("pandas", data, "DataFrame") or is_from("polars", data, "DataFrame")


class Table(ABC):
    """Columns of `n_rows` observations. `shape` arranges the columns."""

    names: Sequence[Any] | None = None  # of the columns, in a data frame
    labels: Any = None  # of the rows, in pandas

    def __init__(self, name: str, n_rows: int, shape: tuple[int, ...]) -> None:
        if n_rows > _MAX_ROWS:
            raise ValueError(f"{name} has {n_rows} rows; the limit is {_MAX_ROWS}.")
        self.name, self.n_rows, self.shape = name, n_rows, shape
        self.n_columns = math.prod(shape)

    @property
    def block_size(self) -> int:
        """How many columns to hold at once."""
        return max(1, min(_BLOCK_COLUMNS, _BLOCK_VALUES // max(1, self.n_rows)))

    def describe(self, column: int) -> str:
        """Name a column for an error message."""
        if not self.shape:
            return self.name
        label = column if self.names is None else self.names[column]
        return f"column {label!r} of {self.name}"

    @abstractmethod
    def read(self, columns: Sequence[int]) -> list[Column]:
        """Read some columns, given in increasing order."""

    def numbers(self) -> list[np.ndarray]:
        """Read every column as floats, where more than their order matters."""
        columns = self.read(range(self.n_columns))
        for index, column in enumerate(columns):
            if column.observed is not None:
                raise ValueError(f"{self.name} is censored, but must be plain numbers.")
            column.check_numbers(self.describe(index))
        return [column.floats() for column in columns]


class _SeriesTable(Table):
    def __init__(self, data: Any, name: str) -> None:
        super().__init__(name, len(data), ())
        self.data = data
        if type(data) is not np.ndarray and is_from("pandas", data, "Series"):
            self.labels = data.index

    def read(self, columns: Sequence[int]) -> list[Column]:
        return [read_column(self.data, self.name)] if len(columns) else []


class _ArrayTable(Table):
    def __init__(self, data: np.ndarray, name: str, axis: int) -> None:
        self.data = np.moveaxis(data, axis, -1)
        super().__init__(name, self.data.shape[-1], self.data.shape[:-1])

    def read(self, columns: Sequence[int]) -> list[Column]:
        block = self.data[np.unravel_index(np.asarray(columns, np.intp), self.shape)]
        return _read_block(self, block, columns)


class _FrameTable(Table):
    def __init__(self, frame: Any, name: str) -> None:
        super().__init__(name, frame.shape[0], frame.shape[1:])
        self.frame, self.names = frame, frame.columns
        self.labels = getattr(frame, "index", None)

    def read(self, columns: Sequence[int]) -> list[Column]:
        if self.labels is None:
            return _read_block(self, map(self.frame.to_series, columns), columns)
        part = self.frame.iloc[:, list(columns)]
        dtypes = set(part.dtypes)
        if len(dtypes) == 1 and isinstance(dtypes.pop(), np.dtype):
            return _read_block(self, part.to_numpy().T, columns)
        return _read_block(self, (series for _, series in part.items()), columns)


class _SparseTable(Table):
    def __init__(self, matrix: Any, name: str, axis: int) -> None:
        matrix = matrix.T if axis else matrix
        super().__init__(name, matrix.shape[0], matrix.shape[1:])
        self.matrix = matrix if matrix.format in ("csr", "csc") else matrix.tocsc()
        self.panel: tuple[range, Any] = range(0), None

    def read(self, columns: Sequence[int]) -> list[Column]:
        span, source = range(self.n_columns), self.matrix
        if source.format == "csr" and len(columns):
            # Any slice of CSR columns scans the whole matrix, so take wide ones.
            span, source = self.panel
            if columns[0] not in span or columns[-1] not in span:
                width = self.n_columns // _CSR_PANELS
                span = range(columns[0], max(columns[0] + width, columns[-1] + 1))
                source = self.matrix[:, span.start : span.stop].tocsc()
                self.panel = span, source
        block = source[:, [column - span.start for column in columns]]
        return _read_block(self, block.T.toarray(), columns)


class StoredTable(Table):
    """Columns that were read before."""

    def __init__(self, name: str, n_rows: int, columns: list[Column]) -> None:
        super().__init__(name, n_rows, (len(columns),))
        self.columns = columns

    def read(self, columns: Sequence[int]) -> list[Column]:
        return [self.columns[column] for column in columns]


def _read_block(table: Table, block: Any, columns: Sequence[int]) -> list[Column]:
    if type(block) is np.ndarray and block.dtype.kind == "f":
        return [Column(row) for row in np.ascontiguousarray(block, np.float64)]
    return [
        read_column(data, table.describe(column))
        for data, column in zip(block, columns, strict=True)
    ]


def make_table(data: Any, name: str, axis: int = 0) -> Table:
    """Wrap a container whose observations lie along `axis`, unless it is 1-D."""
    ndim = len(data.shape)
    if ndim == 0:
        raise ValueError(f"{name} must be a sequence or an array; got {data!r}.")
    if isinstance(data, LabelledArray):
        table = make_table(np.asarray(data), name, axis)
        table.labels = data.labels if ndim == 1 or axis == 0 else None
        return table
    if isinstance(data, np.ndarray):
        return _SeriesTable(data, name) if ndim == 1 else _ArrayTable(data, name, axis)
    if sparse.issparse(data):
        if ndim == 2:
            return _SparseTable(data, name, axis)
        return make_table(data.toarray(), name, axis)
    if ndim == 1:
        return _SeriesTable(data, name)
    if axis == 0:
        return _FrameTable(data, name)
    return _FrameTable(data.transpose(), name)


def read_table(data: Any, name: str) -> Table:
    """Wrap one column, or a matrix with observations in its rows."""
    container = as_container(data, name)
    if len(container.shape) > 2:
        raise ValueError(f"{name} must be 1-D or 2-D; got shape {container.shape}.")
    return make_table(container, name)


def read_vector(data: Any, name: str) -> Table:
    """Wrap exactly one column."""
    table = read_table(data, name)
    if table.n_columns != 1:
        hint = " For times and events, pass skconcord.censored(times, observed)."
        raise ValueError(
            f"{name} must be one column; got {table.n_columns} columns."
            + (hint if table.n_columns == 2 and name in ("y", "y_true") else "")
        )
    return table
