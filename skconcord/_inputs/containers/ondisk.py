"""Arrays that are read a slice at a time: h5py, zarr, dask, xarray, backed AnnData."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse

from .series import is_from, is_series

_PANEL_VALUES, _PANEL_COLUMNS = 2**24, 256  # the most that a dense panel holds
_SPARSE_PANELS = 16  # the most passes over a matrix that is stored by rows


def is_sliceable(data: Any) -> bool:
    """Test for an array of another library, whose size is known."""
    if is_from("xarray", data, "Variable"):
        return True
    # Asking a lazy frame or series for its shape would compute it.
    if isinstance(data, np.ndarray | np.generic) or hasattr(type(data), "index"):
        return False
    return (
        hasattr(type(data), "__getitem__")
        and isinstance(getattr(data, "dtype", None), np.dtype)
        and isinstance(getattr(data, "shape", None), tuple)
        and all(isinstance(length, Integral) for length in data.shape)
    )


def load(data: Any, key: tuple[slice, ...] | None = None) -> Any:
    """Bring a slice, by default everything, into memory with any mask that it has."""
    if is_from("xarray", data, "Variable"):
        part = (data if key is None else data[key]).data
    else:
        part = data[(slice(None),) * len(data.shape) if key is None else key]
    if hasattr(part, "compute"):
        part = part.compute()
    return part if sparse.issparse(part) or is_series(part) else np.asanyarray(part)


def sparse_panel_width(n_rows: int, n_columns: int) -> int:
    """Any slice of the columns of a CSR matrix scans it all, so take wide ones."""
    affordable = min(_PANEL_COLUMNS, _PANEL_VALUES // max(1, n_rows))
    return max(1, affordable, n_columns // _SPARSE_PANELS)


@dataclass(frozen=True, slots=True)
class OnDisk:
    """A matrix that is read in panels: all of `axis`, and a part of the other."""

    source: Any

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(int, self.source.shape))

    @property
    def is_sparse(self) -> bool:
        return self._is_compressed_along(0) or self._is_compressed_along(1)

    def panel_width(self, axis: int) -> int:
        """Choose a width that bounds both the memory and the repeated reading."""
        if self._is_compressed_along(axis):
            return sparse_panel_width(self.shape[axis], self.shape[1 - axis])
        chunks = getattr(self.source, "chunks", None)
        chunk = int(np.max(chunks[1 - axis])) if isinstance(chunks, tuple) else 1
        whole_chunks = _PANEL_COLUMNS + -_PANEL_COLUMNS % max(1, chunk)
        return max(1, min(whole_chunks, _PANEL_VALUES // max(1, self.shape[axis])))

    def panel(self, axis: int, span: slice) -> Any:
        """Read a panel."""
        if not self._is_compressed_along(axis):
            return load(self.source, _key(axis, slice(None), span))
        # One slice across the compressed axis would load the whole matrix.
        step = max(1, self.shape[axis] // _SPARSE_PANELS)
        strips = (
            load(self.source, _key(axis, slice(start, start + step), slice(None)))
            for start in range(0, max(1, self.shape[axis]), step)
        )
        join = sparse.hstack if axis else sparse.vstack
        return join([strip[_key(axis, slice(None), span)] for strip in strips])

    def _is_compressed_along(self, axis: int) -> bool:
        return getattr(self.source, "format", None) == ("csr", "csc")[axis]


def _key(axis: int, along: slice, across: slice) -> tuple[slice, slice]:
    return (across, along) if axis else (along, across)
