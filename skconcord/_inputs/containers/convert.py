"""Reduce whatever a user passes to a few kinds of container.

They are arrays (with or without a mask), series, frames, sparse matrices, `OnDisk` and
`Labelled`. Each has a `shape`.
"""

from collections import UserList, deque
from copy import deepcopy
from dataclasses import dataclass
from importlib import import_module
from itertools import chain
from typing import Any

import numpy as np
from scipy import sparse
from scipy.stats import CensoredData

from ..scalars import MAX_EXACT
from .frames import frame_columns, is_frame, stack
from .indexes import is_default, same_labels
from .ondisk import OnDisk, is_sliceable, load
from .series import is_from, is_series

_MAX_DIMENSIONS = 64  # NumPy's


class LabelledArray(np.ndarray):
    """An array that remembers its labels; no part or copy of it does."""

    labels: Any = None  # of the rows, as a pandas index
    names: Any = None  # of the columns
    name: Any = None  # of the only column

    def __getitem__(self, key: Any) -> Any:
        return np.asarray(self)[key]

    def __repr__(self) -> str:
        return repr(np.asarray(self))

    def __reduce__(self) -> Any:
        return np.asarray(self).__reduce__()


@dataclass(frozen=True, slots=True)
class Labelled:
    """A container, and the labels or None of each of its axes.

    `clashes` says that it was stacked from series whose labels disagree, and
    `dimensions` has xarray's name for each axis.
    """

    data: Any
    axes: tuple[Any, ...]
    clashes: bool = False
    dimensions: tuple[Any, ...] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        return getattr(self.data, "shape", None) or (len(self.data),)


def as_container(data: Any, name: str) -> Any:
    """Keep the order, masks and labels that `np.asarray` would drop."""
    if type(data) is np.ndarray:
        return data
    if isinstance(data, list | tuple):
        return _from_sequence(data, name)
    if is_series(data):  # Arrow's have no `shape`, so they are wrapped
        return data if hasattr(type(data), "shape") else Labelled(data, (None,))
    if sparse.issparse(data) and data.dtype == np.float16:
        data = deepcopy(data)  # SciPy can hold such a matrix, but not slice or cast it
        data.data = data.data.astype(np.float32)
    if is_frame(data) or sparse.issparse(data) or isinstance(data, Labelled | OnDisk):
        return data
    if isinstance(data, LabelledArray):
        axes = data.labels, data.names, *[None] * data.ndim
        return Labelled(np.asarray(data), axes[: data.ndim])
    if is_from("xarray", data, "DataArray") and data.ndim:
        axes = tuple(data.indexes.get(dimension) for dimension in data.dims)
        return Labelled(as_container(data.variable, name), axes, dimensions=data.dims)
    return _from_foreign(data, name)


def _from_foreign(data: Any, name: str) -> Any:
    """Ask an object of any other library for the richest form that it offers."""
    kind = type(data)
    if isinstance(data, CensoredData):
        raise TypeError(
            f"{name} is a scipy.stats.CensoredData, which reorders its values and so "
            "breaks their pairing. Use skconcord.censored(values, observed)."
        )
    if is_from("anndata", data, "AnnData", "Raw"):
        if (matrix := data.X) is None:
            raise ValueError(
                f"{name} is an AnnData without .X; pass one of its layers."
            )
        if is_from("anndata", data, "Raw"):
            _check_raw_columns(data, name)
        return Labelled(as_container(matrix, name), (data.obs_names, data.var_names))
    if is_from("h5py", data, "Dataset") and not data:
        raise RuntimeError(f"{name} could not be read: its HDF5 file is closed.")
    if hasattr(kind, "collect"):
        raise TypeError(
            f"{name} is a lazy {kind.__name__}. Collect it first, with .collect()."
        )
    if is_sliceable(data):
        is_matrix = len(data.shape) == 2
        return OnDisk(data) if is_matrix else as_container(load(data), name)
    for method in "to_native", "to_pandas", "compute":
        if hasattr(kind, method) and type(got := getattr(data, method)()) is not kind:
            return as_container(got, name)
    if hasattr(kind, "__arrow_c_stream__") or hasattr(kind, "__arrow_c_array__"):
        return as_container(_from_arrow_protocol(data, name), name)
    if isinstance(data, deque | UserList):
        return _from_sequence(list(data), name)
    array = np.asanyarray(data)
    mask = getattr(array, "mask", None)
    if isinstance(mask, np.ndarray):
        return np.ma.MaskedArray(np.asarray(array), mask)
    return np.asarray(array)


def _check_raw_columns(raw: Any, name: str) -> None:
    """Refuse a choice of columns from a backed `Raw`, whose `X` ignores that choice.

    anndata's public API cannot tell all columns in another order from a choice of rows.
    Only the `Raw`'s private parent has the file's order.
    """
    parent = getattr(getattr(raw, "_adata", None), "_adata_ref", None)
    if parent is None or not parent.isbacked:
        return
    if not raw.var_names.equals(parent.raw.var_names):
        raise ValueError(
            f"{name} is a choice of columns from a backed .raw, but anndata returns "
            "all the file's columns, in the file's order. Pass the whole .raw, or "
            "choose in memory: adata.to_memory().raw[:, columns]."
        )


def _from_arrow_protocol(data: Any, name: str) -> Any:
    try:
        pyarrow = import_module("pyarrow")
    except ImportError as error:
        raise TypeError(
            f"{name} is a {type(data).__name__}, and reading it needs pyarrow. Install "
            "that, or convert it to NumPy, pandas or polars."
        ) from error
    is_stream = hasattr(data, "__arrow_c_stream__")
    array = pyarrow.chunked_array(data) if is_stream else pyarrow.array(data)
    is_table = pyarrow.types.is_struct(array.type)
    return pyarrow.Table.from_struct_array(array) if is_table else array


def _from_sequence(data: Any, name: str) -> Any:
    items, kinds = _innermost(data)
    is_masked = type(np.ma.masked) in kinds
    if any(map(_is_rich, kinds - {type(np.ma.masked)})) or _mixes_units(items, kinds):
        return _from_parts([as_container(part, name) for part in data], name)
    try:
        array = np.asarray(data, dtype=object if is_masked else None)
    except ValueError as error:
        raise ValueError(f"{name} must be rectangular: {error}") from error
    if is_masked:
        return _with_mask(array, name)
    # NumPy turns the numbers of a mixed list into text, and large integers into floats.
    if array.dtype.kind in "US" or (
        array.dtype.kind == "f"
        and kinds != {float}
        and (np.abs(array) >= MAX_EXACT).any()
    ):
        return np.asarray(data, dtype=object)
    return array


def _with_mask(objects: np.ndarray, name: str) -> np.ndarray:
    """Restore the masked array whose elements these were."""
    hidden = np.reshape([item is np.ma.masked for item in objects.flat], objects.shape)
    present = _from_sequence(objects[~hidden].tolist(), name)
    values = np.zeros(objects.shape, present.dtype)
    values[~hidden] = present
    return np.ma.MaskedArray(values, hidden)


def _innermost(items: Any) -> tuple[Any, set[type]]:
    """Return what nested lists hold, and its types."""
    for _ in range(_MAX_DIMENSIONS):
        kinds = set(map(type, items))
        if not kinds or not kinds <= {list, tuple}:
            break
        items = list(chain.from_iterable(items))
    return items, kinds


def _mixes_units(items: Any, kinds: set[type]) -> bool:
    """Test for times that NumPy would cast to their finest unit, and overflow."""
    if not kinds <= {np.ndarray, np.datetime64, np.timedelta64}:
        return False
    dtypes = {item.dtype for item in items}
    return len(dtypes) > 1 and any(dtype.kind in "mM" for dtype in dtypes)


def _is_rich(kind: type) -> bool:
    """Test for a container that may hold more than NumPy would take from it."""
    is_plain = kind is np.ndarray or issubclass(kind, np.generic)
    return hasattr(kind, "__array__") and not is_plain


def _from_parts(parts: list[Any], name: str) -> Any:
    array = stack([_in_memory(part, name) for part in parts], name)
    found = [axis_labels(part)[-1] for part in parts if part.shape]
    found = [labels for labels in found if not (labels is None or is_default(labels))]
    if not found:
        return array
    clashes = not all(same_labels(found[0], labels) for labels in found[1:])
    last = None if clashes else found[0]
    return Labelled(array, (*[None] * (array.ndim - 1), last), clashes)


def _in_memory(container: Any, name: str) -> Any:
    """Return a series as it is, and anything else as an array."""
    if isinstance(container, Labelled):
        return _in_memory(container.data, name)
    if isinstance(container, OnDisk):
        return _in_memory(as_container(load(container.source), name), name)
    if is_frame(container):
        n_rows, n_columns = container.shape
        columns = stack(frame_columns(container, range(n_columns)), name)
        return columns.reshape(n_columns, n_rows).T
    return container.toarray() if sparse.issparse(container) else container


def to_array(container: Any, name: str) -> np.ndarray:
    """Return a whole container as one array in the same order, masked if need be."""
    data = _in_memory(container, name)
    return data if isinstance(data, np.ndarray) else stack([data], name)[0]


def fill_missing(array: np.ndarray) -> np.ndarray:
    """Put NaN, NaT or None in place of the values that a mask hides."""
    values = np.asarray(array)
    if not isinstance(array, np.ma.MaskedArray) or not array.mask.any():
        return values
    fill: Any = np.nan if values.dtype.kind in "biuf" else None
    if values.dtype.kind in "mM":
        fill = np.array("NaT", values.dtype)
    return np.where(array.mask, fill, values)


def as_floats(data: Any) -> np.ndarray:
    """Do as `np.asarray(data, float)`, but with NaN where a mask hides a value."""
    return fill_missing(np.asanyarray(data, dtype=float))


def axis_labels(container: Any) -> tuple[Any, ...]:
    """Return the pandas index, or None, of each axis."""
    if isinstance(container, Labelled):
        return container.axes
    if is_from("pandas", container, "Series", "DataFrame"):
        return tuple(container.axes)
    return (None,) * len(container.shape)


def with_dimensions(container: Any, name: str, ndim: int) -> Labelled:
    """Add leading axes of length 1, as broadcasting does."""
    new = (None,) * (ndim - len(container.shape))
    axes = (*new, *axis_labels(container))
    clashes = isinstance(container, Labelled) and container.clashes
    return Labelled(to_array(container, name)[new], axes, clashes)
