"""Take each library's series apart into NumPy arrays, losing nothing."""

import sys
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(slots=True)
class Unpacked:
    """Values, which mean nothing where `missing`; or codes into `levels`, if given."""

    values: np.ndarray
    missing: np.ndarray
    levels: np.ndarray | None = None
    ordered: bool = False

    def labels(self) -> np.ndarray:
        """Return the values that the user sees, whatever their declared order."""
        if self.levels is None or not len(self.levels):
            return self.values
        return self.levels[self.values]

    def declared_order(self) -> list[Any]:
        """Return ordered levels, unless they are numbers that increase anyway."""
        levels = self.levels
        if levels is None or not self.ordered:
            return []
        increase = levels.dtype.kind in "biuf" and (levels[:-1] < levels[1:]).all()
        return [] if increase else list(levels)

    def in_order(self) -> np.ndarray:
        """Return the values, or their codes if only those have the declared order."""
        return self.values if self.declared_order() else self.labels()


def is_from(library: str, data: Any, *classes: str) -> bool:
    """Test for a class of an optional library, without importing it."""
    module = sys.modules.get(library)
    for name in () if module is None else classes:
        if isinstance(data, getattr(module, name, ())):
            return True
    return False


def is_series(data: Any) -> bool:
    """Test for a one-dimensional container with dtypes of its own."""
    return (
        is_from("pandas", data, "Series", "Index")
        or is_from("pandas.api.extensions", data, "ExtensionArray")
        or is_from("polars", data, "Series")
        or is_from("pyarrow", data, "Array", "ChunkedArray")
    )


def as_objects(items: Collection[Any]) -> np.ndarray:
    """Return a 1-D array of the items, which NumPy neither converts nor unnests."""
    return np.fromiter(items, object, len(items))


def unpack(data: Any, name: str) -> Unpacked:
    """Take apart a series, or an array with or without a mask."""
    if isinstance(data, np.ndarray):
        return Unpacked(np.asarray(data), _hidden(data))
    if is_from("polars", data, "Series"):
        return _unpack_polars(data)
    if is_from("pyarrow", data, "Array", "ChunkedArray"):
        return _unpack_arrow(data, name)
    return _unpack_pandas(data, name)


def _hidden(array: np.ndarray) -> np.ndarray:
    if not isinstance(array, np.ma.MaskedArray):
        return np.zeros(array.shape, dtype=bool)
    mask = np.ma.getmaskarray(array)
    fields = array.dtype.names
    return np.any([mask[field] for field in fields], axis=0) if fields else mask


def _unpack_pandas(series: Any, name: str) -> Unpacked:
    dtype = series.dtype
    if isinstance(dtype, np.dtype):
        return unpack(np.asarray(series), name)
    array = getattr(series, "array", series)
    if is_from("pandas", dtype, "ArrowDtype"):
        return _unpack_arrow(sys.modules["pyarrow"].array(array), name)
    missing = np.asarray(array.isna())
    if dtype.name == "category":
        levels = unpack(dtype.categories, name).values
        return Unpacked(array.codes, missing, levels, bool(dtype.ordered))
    if dtype.kind in "biuf" and hasattr(dtype, "numpy_dtype"):
        values = array.to_numpy(dtype.numpy_dtype, na_value=dtype.numpy_dtype.type(0))
    elif is_from("pandas", dtype, "DatetimeTZDtype"):
        values = array.to_numpy(f"M8[{dtype.unit}]")
    elif dtype.kind in "fmM" or (dtype.kind in "biu" and not missing.any()):
        values = np.asarray(array)
    else:
        values = np.asarray(array, dtype=object)
    return Unpacked(values, missing)


def _unpack_polars(series: Any) -> Unpacked:
    polars, dtype = sys.modules["polars"], series.dtype
    missing = series.is_null().to_numpy()
    if dtype == polars.Enum:
        codes = series.to_physical().fill_null(0).to_numpy()
        return Unpacked(codes, missing, as_objects(dtype.categories), ordered=True)
    if dtype.is_float() or dtype in (polars.Date, polars.Datetime, polars.Duration):
        return Unpacked(series.to_numpy(), missing)
    if dtype == polars.Boolean or (dtype.is_integer() and "128" not in str(dtype)):
        return Unpacked(series.fill_null(strategy="zero").to_numpy(), missing)
    is_time = dtype == polars.Time
    if is_time and (fine := _since_midnight(series.to_physical(), missing)):
        return fine
    return Unpacked(as_objects(series.to_list()), missing)


def _since_midnight(nanoseconds: Any, missing: np.ndarray) -> Unpacked | None:
    """Keep times of day, if they are finer than the microseconds of `datetime.time`."""
    times = np.asarray(nanoseconds.fill_null(0)).astype("m8[ns]")
    return Unpacked(times, missing) if (times != times.astype("m8[us]")).any() else None


def _unpack_arrow(array: Any, name: str) -> Unpacked:
    pyarrow, kind = sys.modules["pyarrow"], array.type
    types = pyarrow.types
    if types.is_dictionary(kind) and kind.ordered and len(array):
        return _unpack_ordered_chunks(getattr(array, "chunks", [array]), name)
    if types.is_dictionary(kind) and types.is_time(kind.value_type):
        return _unpack_arrow(array.cast(kind.value_type), name)
    missing = np.asarray(array.is_null(), dtype=bool)
    is_time = kind == pyarrow.time64("ns")
    if is_time and (fine := _since_midnight(array.cast(pyarrow.int64()), missing)):
        return fine
    if types.is_integer(kind) or types.is_boolean(kind):
        array = array.fill_null(pyarrow.scalar(0).cast(kind))
    elif not types.is_primitive(kind) or types.is_time(kind):
        return Unpacked(as_objects(array.to_pylist()), missing)
    return Unpacked(np.asarray(array), missing)


def _unpack_ordered_chunks(chunks: list[Any], name: str) -> Unpacked:
    """Each chunk has levels of its own, and Arrow's way to merge them loses order."""
    fullest = max((chunk.dictionary for chunk in chunks), key=len)
    levels, parts = fullest.to_pylist(), []
    for chunk in chunks:
        indices = _unpack_arrow(chunk.indices, name)
        places = np.arange(len(levels))
        if not chunk.dictionary.equals(fullest):
            found = chunk.dictionary.to_pylist()
            if found != [level for level in levels if level in found]:
                raise ValueError(
                    f"{name} has chunks whose ordered categories disagree: {found} and "
                    f"{levels}. Give them all the same categories."
                )
            places = np.array([levels.index(level) for level in found], dtype=np.intp)
        codes = np.where(indices.missing, -1, indices.values.astype(np.intp))
        parts.append(np.append(places, -1)[codes])
    codes, unpacked = np.concatenate(parts), _unpack_arrow(fullest, name)
    missing = np.append(unpacked.missing, True)[codes]
    return Unpacked(codes, missing, unpacked.values, ordered=True)
