"""See any container as columns that are read a few at a time."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, groupby
from typing import Any

import numpy as np
from scipy import sparse

from ..._utils.warnings import AmbiguousInputWarning, warn
from ..values.column import Column, is_left_censored, read_column
from .convert import Labelled, LabelledArray, as_container, axis_labels, to_array
from .frames import frame_columns, frame_labels, is_frame
from .ondisk import OnDisk, sparse_panel_width
from .series import is_from, is_series
from .sparse import fits_floats, stored_blocks

_BLOCK_VALUES = 2**18
_BLOCK_COLUMNS = 256
_PANEL_STORED = 2**21  # a panel of a CSR matrix may hold about this many values
_MAX_ROWS = 2**31 - 1024  # native code has 32-bit ranks, and pads its arrays


class Table(ABC):
    """Columns of `n_rows` observations. `shape` arranges the columns."""

    names: Sequence[Any] | None = None  # of the columns, in a data frame
    series_name: Any = None  # of the only column, in a series
    labels: Any = None  # of the rows, as a pandas index
    dimensions: tuple[Any, ...] = ()  # xarray's names of the axes, the rows' first
    in_estimator = False  # where scikit-learn may have shuffled the rows on purpose
    is_sparse = False  # it offers `read_stored`
    is_left = False  # it is left-censored
    warned: frozenset[str] = frozenset()  # see `warn_once`

    def __init__(self, name: str, n_rows: int, shape: tuple[int, ...]) -> None:
        if n_rows > _MAX_ROWS:
            raise ValueError(f"{name} has {n_rows} rows; the limit is {_MAX_ROWS}.")
        self.name, self.n_rows, self.shape = name, n_rows, shape
        self.n_columns = math.prod(shape)

    @property
    def block_size(self) -> int:
        """How many columns to hold at once."""
        return max(1, min(_BLOCK_COLUMNS, _BLOCK_VALUES // max(1, self.n_rows)))

    @property
    def column_names(self) -> Sequence[Any] | None:
        """The names of a frame's columns, or that of a series."""
        return self.names if self.series_name is None else [self.series_name]

    def describe(self, column: int) -> str:
        """Name a column for an error message."""
        if not self.shape:
            return self.name
        label = column if self.names is None else self.names[column]
        return f"column {label!r} of {self.name}"

    def check_one_column(self, hint: str = "") -> None:
        """Refuse any other number of columns."""
        if self.n_columns != 1:
            found = f"got {self.n_columns} columns. {hint}".strip()
            raise ValueError(f"{self.name} must be one column; {found}")

    @abstractmethod
    def read(self, columns: Sequence[int]) -> list[Column]:
        """Read some columns, given in increasing order."""

    def read_stored(
        self, columns: np.ndarray, most: int
    ) -> Iterator[tuple[np.ndarray, Any]]:
        """Yield the `stored_blocks` of some columns, given in increasing order."""
        raise NotImplementedError

    def numbers(self) -> list[np.ndarray]:
        """Read every column as floats, where more than their order matters."""
        self.warned |= {"order"}  # labels are refused here, whatever their order
        columns = self.read(range(self.n_columns))
        return [column.numbers(self.describe(k)) for k, column in enumerate(columns)]


class StoredTable(Table):
    """Columns that were read before."""

    def __init__(self, name: str, n_rows: int, columns: list[Column]) -> None:
        super().__init__(name, n_rows, (len(columns),))
        self.columns, self.is_left = columns, any(c.is_left for c in columns)

    def read(self, columns: Sequence[int]) -> list[Column]:
        return [self.columns[column] for column in columns]


class SourceTable(Table):
    """Columns in the user's own container."""

    @abstractmethod
    def fetch(self, columns: Sequence[int]) -> Iterable[Any]:
        """Return some columns unread: as series, or as the rows of an array."""

    def read(self, columns: Sequence[int]) -> list[Column]:
        block = self.fetch(columns)
        if type(block) is np.ndarray and block.dtype.char in "efd":
            return [Column(row) for row in np.ascontiguousarray(block, np.float64)]
        found = [
            read_column(data, self.describe(column))
            for data, column in zip(block, columns, strict=True)
        ]
        for column in found:
            if column.order_warning:
                warn_once([self], "order", column.order_warning, AmbiguousInputWarning)
        return found


def series_name(data: Any) -> Any:
    """Return the name of one column, or None."""
    name = getattr(data, "name", None)
    if name is None or (isinstance(name, str) and not name):
        return None
    # That of a frame or of a record array could be one of its columns.
    is_array = isinstance(data, np.ndarray) and not isinstance(data, LabelledArray)
    return None if is_array or is_frame(data) else name


class _SeriesTable(SourceTable):
    def __init__(self, data: Any, name: str) -> None:
        super().__init__(name, len(data), ())
        self.data, self.is_left = data, is_left_censored(getattr(data, "dtype", None))
        if type(data) is not np.ndarray:
            self.series_name = series_name(data)
            if is_from("pandas", data, "Series"):
                self.labels = data.index
                if isinstance(data.dtype, np.dtype):
                    self.data = data.to_numpy()

    def fetch(self, columns: Sequence[int]) -> Iterable[Any]:
        return [self.data] * len(columns)

    def read(self, columns: Sequence[int]) -> list[Column]:
        data = self.data
        if len(columns) and type(data) is np.ndarray and data.dtype.char == "d":
            return [Column(np.ascontiguousarray(data, np.float64))]
        return super().read(columns)


class _ArrayTable(SourceTable):
    def __init__(self, data: np.ndarray, name: str, axis: int) -> None:
        self.data = np.moveaxis(data, axis, -1)
        self.is_left = is_left_censored(data.dtype)
        super().__init__(name, self.data.shape[-1], self.data.shape[:-1])

    def fetch(self, columns: Sequence[int]) -> Iterable[Any]:
        return self.data[np.unravel_index(np.asarray(columns, np.intp), self.shape)]


class _FrameTable(SourceTable):
    def __init__(self, frame: Any, name: str) -> None:
        super().__init__(name, frame.shape[0], frame.shape[1:])
        self.frame = frame
        self.labels, self.names = frame_labels(frame)

    def fetch(self, columns: Sequence[int]) -> Iterable[Any]:
        return frame_columns(self.frame, columns)


class _CscTable(SourceTable):
    def __init__(self, matrix: Any, name: str) -> None:
        super().__init__(name, matrix.shape[0], matrix.shape[1:])
        self.matrix, self.is_sparse = matrix.tocsc(), fits_floats(matrix.dtype)

    def fetch(self, columns: Sequence[int]) -> Iterable[Any]:
        return self.matrix[:, list(columns)].T.toarray()

    def read_stored(
        self, columns: np.ndarray, most: int
    ) -> Iterator[tuple[np.ndarray, Any]]:
        return stored_blocks(self.matrix, columns, most)


class _PanelTable(SourceTable):
    """A matrix that is dear to slice, so it is loaded a wide panel at a time."""

    def __init__(
        self,
        load: Callable[[slice], SourceTable],
        width: int,
        name: str,
        shape: tuple[int, ...],
        is_sparse: bool,
    ) -> None:
        super().__init__(name, shape[0], shape[1:])
        self.load, self.width, self.is_sparse = load, width, is_sparse
        self.held: dict[int, SourceTable] = {}

    def fetch(self, columns: Sequence[int]) -> Iterable[Any]:
        blocks: list[Any] = [
            self._panel(panel).fetch([column % self.width for column in wanted])
            for panel, wanted in groupby(columns, lambda column: column // self.width)
        ]
        if blocks and all(type(block) is np.ndarray for block in blocks):
            return np.concatenate(blocks)
        return chain.from_iterable(blocks)

    def read_stored(
        self, columns: np.ndarray, most: int
    ) -> Iterator[tuple[np.ndarray, Any]]:
        panels, places = np.divmod(columns, self.width)
        for panel in np.unique(panels).tolist():
            blocks = self._panel(panel).read_stored(places[panels == panel], most)
            yield from ((own + panel * self.width, block) for own, block in blocks)

    def _panel(self, panel: int) -> SourceTable:
        table = self.held.get(panel)
        if table is None:
            self.held = {}
            try:
                table = self.load(slice(panel * self.width, (panel + 1) * self.width))
            except MemoryError:
                raise
            except Exception as error:  # each library has its own for a closed file
                raise RuntimeError(
                    f"{self.name} could not be read: {error!r}. If its file was "
                    "closed, keep that open: a result reads large data again for "
                    "intervals and pickles, though to_frame(confidence_level=None) "
                    "needs none. Otherwise, load it into memory first."
                ) from error
            self.held = {panel: table}
        return table


def _csr_panel(matrix: Any, name: str, span: slice) -> SourceTable:
    return _CscTable(matrix[:, span], name)


def _disk_panel(data: OnDisk, name: str, axis: int, span: slice) -> SourceTable:
    panel = data.panel(axis, span)
    if sparse.issparse(panel):
        return _CscTable(panel.T if axis else panel, name)
    return _ArrayTable(as_container(panel, name), name, axis)


def make_table(data: Any, name: str, axis: int = 0) -> SourceTable:
    """Wrap a container whose observations lie along `axis`, unless it is 1-D."""
    is_vector = data.ndim == 1 if type(data) is np.ndarray else is_series(data)
    if is_vector:
        return _SeriesTable(data, name)
    shape = data.shape
    if not shape:
        is_name = getattr(data, "dtype", np.dtype(float)).kind == "U"
        hint = " Pass the column itself, not its name." if is_name else ""
        raise ValueError(f"{name} must be a sequence or an array; got {data!r}.{hint}")
    if isinstance(data, Labelled):
        return _label_table(data, name, axis if len(shape) > 1 else 0)
    if len(shape) == 2 and sparse.issparse(data):
        matrix = data.T if axis else data
        if matrix.format != "csr":
            return _CscTable(matrix, name)
        roomy = matrix.shape[1] * _PANEL_STORED // max(matrix.nnz, 1)
        width = max(sparse_panel_width(*matrix.shape), roomy)
        load = partial(_csr_panel, matrix, name)
        return _PanelTable(load, width, name, matrix.shape, fits_floats(matrix.dtype))
    if sparse.issparse(data):
        return make_table(data.toarray(), name, axis)
    if len(shape) == 1:
        return _SeriesTable(data, name)
    if isinstance(data, OnDisk):
        load, width = partial(_disk_panel, data, name, axis), data.panel_width(axis)
        is_sparse = data.is_sparse and fits_floats(data.source.dtype)
        table = _PanelTable(
            load, width, name, shape[::-1] if axis else shape, is_sparse
        )
        table.is_left = is_left_censored(getattr(data.source, "dtype", None))
        return table
    if not is_frame(data):
        return _ArrayTable(data, name, axis)
    if axis == 0:
        return _FrameTable(data, name)
    return _label_table(Labelled(to_array(data, name), axis_labels(data)), name, axis)


def _label_table(data: Labelled, name: str, axis: int) -> SourceTable:
    if data.clashes and axis == len(data.axes) - 1:
        raise ValueError(
            f"The series in {name} have different row labels. Join them by label with "
            "pandas.concat(axis=1), or by position with to_numpy()."
        )
    table = make_table(data.data, name, axis)
    table.labels = data.axes[axis]
    table.dimensions = data.dimensions[axis:] + data.dimensions[:axis]
    if len(data.axes) == 2:
        table.names = data.axes[1 - axis]
    return table


def read_table(data: Any, name: str) -> SourceTable:
    """Wrap one column, or a matrix with observations in its rows."""
    container = as_container(data, name)
    if len(container.shape) > 2:
        raise ValueError(f"{name} must be 1-D or 2-D; got shape {container.shape}.")
    table = make_table(container, name)
    if not table.shape:  # a container that was converted has lost its name
        table.series_name = series_name(data)
    return table


def read_vector(data: Any, name: str, hint: str = "") -> SourceTable:
    """Wrap exactly one column. `hint` tells whoever passes more what to do."""
    table = read_table(data, name)
    table.check_one_column(hint)
    return table


def read_outcome(data: Any, name: str) -> SourceTable:
    """Wrap one response, which may be censored."""
    hint = (
        "For times and events, pass skconcord.censored(times, observed). To test many "
        "responses, use concordance_screen."
    )
    return read_vector(data, name, hint)


def warn_once(
    tables: Sequence[Table], topic: str, message: str, category: type[Warning]
) -> None:
    """Warn once in a call. The tables, which are made for it, remember the topic."""
    if not any(topic in table.warned for table in tables):
        warn(message, category)
    for table in tables:
        table.warned |= {topic}
