"""Read the stored values of a sparse matrix, a few columns at a time."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..scalars import MAX_EXACT

_BLOCK_VALUES = 2**17


def fits_floats(dtype: np.dtype) -> bool:
    """Test for the dtypes that `ordered_floats` takes."""
    return dtype.kind in "biuf" and dtype.itemsize <= 8


def stored_blocks(
    matrix: Any, columns: np.ndarray, most: int
) -> Iterator[tuple[np.ndarray, Any]]:
    """Yield at most `most` of a CSC matrix's `columns` at a time, and a copy of them.

    It has no duplicate and no stored 0.
    """
    ends = np.cumsum(matrix.indptr[columns + 1] - matrix.indptr[columns])
    start = 0
    while start < len(columns):
        fitting = ends.searchsorted(ends[start] + _BLOCK_VALUES, "right")
        own = columns[start : min(int(fitting), start + most)]
        block = matrix[:, own]
        block.sum_duplicates()
        block.eliminate_zeros()
        yield own, block
        start += len(own)


def ordered_floats(values: np.ndarray) -> np.ndarray:
    """Return floats with the order and the signs of some values, none of them 0."""
    floats = values.astype(np.float64)
    if values.dtype.kind == "f" or abs(floats).max(initial=0) < MAX_EXACT:
        return floats
    distinct, ranks = np.unique(values, return_inverse=True)
    return (ranks - np.sum(distinct < 0) + (values > 0)).astype(np.float64)
