"""Read one column of any dtype as numbers in the same order."""

import sys
from dataclasses import dataclass
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np

_EXACT = 2**52  # up to here, float64 holds integers and their differences
TIMES, LABELS = "times", "labels"


@dataclass(slots=True)
class Column:
    """A variable's values, and how it orders them.

    `values` is contiguous float64 with NaN where missing, or uint64 for integers too
    far apart for that. Large integers are stored less an `offset`. `stands_for` says
    what the values encode, if they were not given as numbers.
    """

    values: np.ndarray
    missing: np.ndarray | None = None
    observed: np.ndarray | None = None
    offset: int = 0
    delta: float = 0.0
    kernel: Any = None
    stands_for: str = ""

    def floats(self) -> np.ndarray:
        """Return the values in a new float64 array, with NaN where missing."""
        values = self.values + float(self.offset)
        if self.missing is not None:
            values[self.missing] = np.nan
        return values

    def check_numbers(self, name: str) -> None:
        """Refuse values that have an order but no unit."""
        if self.stands_for == TIMES:
            raise ValueError(
                f"{name} has dates or durations, but needs a unit here. Make them "
                "numbers, as in 'durations / np.timedelta64(1, \"D\")' for days."
            )
        if self.stands_for == LABELS:
            raise ValueError(f"{name} has text labels, but must be numbers.")


def is_from(library: str, data: Any, *classes: str) -> bool:
    """Test for a class of an optional library, without importing it."""
    module = sys.modules.get(library)
    return module is not None and any(
        isinstance(data, getattr(module, name)) for name in classes
    )


def is_series(data: Any) -> bool:
    """Test for a one-dimensional container with dtypes of its own."""
    if is_from("pandas", data, "Series", "Index") or is_from("polars", data, "Series"):
        return True
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(data, pandas.api.extensions.ExtensionArray)


def is_missing(value: Any) -> bool:
    """Test a Python object for None, NaN, NaT or NA."""
    if value is None or value is np.ma.masked:
        return True
    if isinstance(value, float | np.generic | Decimal):
        return bool(value != value)
    pandas = sys.modules.get("pandas")
    return pandas is not None and (value is pandas.NA or value is pandas.NaT)


def without_categories(data: Any) -> Any:
    """Replace a pandas categorical by its values, where no order is wanted of it."""
    is_categorical = getattr(getattr(data, "dtype", None), "name", "") == "category"
    return data.astype(object) if is_categorical else data


def ordered_levels(data: Any) -> list[Any]:
    """Return the levels of an ordered categorical, lowest first; else none."""
    dtype: Any = getattr(data, "dtype", None)
    is_ordered = getattr(dtype, "ordered", False) or is_from("polars", dtype, "Enum")
    return list(dtype.categories) if is_ordered else []


def read_column(data: Any, name: str) -> Column:
    """Read a one-dimensional array or series."""
    if type(data) is np.ndarray:
        return _read_array(data, None, name)
    if isinstance(data, np.ma.MaskedArray):
        mask = np.ma.getmaskarray(data)
        if data.dtype.names:
            mask = np.any([mask[field] for field in data.dtype.names], axis=0)
        return _read_array(data.data, mask, name)
    if is_from("polars", data, "Series"):
        return _read_polars(data, name)
    return _read_pandas(data, name)


def _read_pandas(series: Any, name: str) -> Column:
    dtype = series.dtype
    if isinstance(dtype, np.dtype):
        return _read_array(np.asarray(series), None, name)
    missing = np.asarray(series.isna())
    if dtype.name == "category":
        codes = np.asarray(getattr(series, "cat", series).codes)
        levels = dtype.categories
        if not dtype.ordered:
            _check_labels(list(levels[np.unique(codes[~missing])]), name)
        # Unordered levels count by value, as in scikit-learn. So do ordered numbers,
        # unless the categories put them in another order.
        increasing = levels.dtype.kind in "biuf" and levels.is_monotonic_increasing
        if len(levels) and (increasing or not dtype.ordered):
            codes = np.asarray(levels)[codes]
        return _read_array(codes, missing, name)
    if dtype.kind in "biuf" and hasattr(dtype, "numpy_dtype"):
        values = series.to_numpy(dtype.numpy_dtype, na_value=dtype.numpy_dtype.type(0))
    elif dtype.kind in "mM":
        values = series.to_numpy(f"{dtype.kind}8[{getattr(dtype, 'unit', 'ns')}]")
    else:
        values = np.asarray(series, dtype=object)
    return _read_array(values, missing, name)


def _read_polars(series: Any, name: str) -> Column:
    missing = series.is_null().to_numpy()
    if series.dtype == sys.modules["polars"].Enum:
        series = series.to_physical()
    if series.dtype.is_integer():
        series = series.fill_null(0)
    return _read_array(series.to_numpy(), missing, name)


def _read_array(array: np.ndarray, missing: np.ndarray | None, name: str) -> Column:
    kind = array.dtype.kind
    if kind in "fb" or (kind in "iu" and array.itemsize < 8):
        values = np.ascontiguousarray(array, dtype=np.float64)
        if missing is not None:
            values = np.where(missing, np.nan, values)
        return Column(values)
    if missing is None:
        missing = np.zeros(len(array), dtype=bool)
    if kind in "iu":
        return _read_integers(array, missing, name)
    if kind in "mM":
        column = _read_integers(array.astype(np.int64), missing | np.isnat(array), name)
        column.stands_for = TIMES
        return column
    if kind in "OUST":
        return _read_objects(array.astype(object), missing, name)
    fields = array.dtype.names or ()
    if len(fields) == 2 and array.dtype[0].kind == "b":
        column = _read_array(array[fields[1]], missing, name)
        column.observed = array[fields[0]] != 0
        return column
    if kind == "c":
        raise ValueError(f"Complex data not supported: {name} has no order.")
    raise ValueError(
        f"{name} has dtype {array.dtype}. A structured array must have two fields: "
        "whether the value was observed, as booleans, then the value."
    )


def _read_integers(array: np.ndarray, missing: np.ndarray, name: str) -> Column:
    present = array[~missing]
    low, high = (int(present.min()), int(present.max())) if len(present) else (0, 0)
    if high - low >= 2**64:
        raise ValueError(f"{name} has integers more than 2**64 apart; pass floats.")
    offset = low if max(-low, high) > _EXACT else 0
    if offset and array.dtype.kind != "O":
        present = present.astype(np.uint64) - np.uint64(offset % 2**64)
    elif offset:
        present = present - offset
    if high - offset > _EXACT:
        values = np.zeros(len(array), dtype=np.uint64)
        values[~missing] = present
        return Column(values, np.ascontiguousarray(missing), offset=offset)
    values = np.full(len(array), np.nan)
    values[~missing] = present
    return Column(values, offset=offset)


def _read_objects(array: np.ndarray, missing: np.ndarray, name: str) -> Column:
    missing = missing | np.fromiter(map(is_missing, array), bool, len(array))
    present = array[~missing]
    if all(isinstance(value, Integral) for value in present):
        integers = np.zeros(len(array), dtype=object)
        integers[~missing] = [int(value) for value in present]
        return _read_integers(integers, missing, name)

    numbers = [_to_number(value, name) for value in present]
    text = [v for v, number in zip(present, numbers, strict=True) if number is None]
    if text and len(text) < len(present):
        raise ValueError(
            f"{name} has the text {text[0]!r} among numbers. Convert it to a number, "
            "or to NaN if it is missing."
        )
    if text:
        labels = sorted(set(text))
        _check_labels(labels, name)
        numbers = [labels.index(label) for label in text]
    values = np.full(len(array), np.nan)
    values[~missing] = numbers
    return Column(values, stands_for=LABELS if text else "")


def _to_number(value: Any, name: str) -> float | None:
    """Return None for text that is no number."""
    if isinstance(value, Real | Decimal | np.bool_):
        return float(value)
    if not isinstance(value, str | bytes):
        raise TypeError(
            f"{name} has the value {value!r}, but each argument must be a string "
            f"label or a number, not {type(value).__name__}."
        )
    try:
        return float(value)
    except ValueError:
        return None


def _check_labels(labels: list[Any], name: str) -> None:
    if len(labels) > 2:
        raise ValueError(
            f"{name} has {len(labels)} unordered labels, such as {labels[0]!r} and "
            f"{labels[1]!r}. Only two labels have an order: convert text to numbers, "
            "or use an ordered categorical."
        )
