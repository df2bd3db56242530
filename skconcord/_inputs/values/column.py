"""Read one column of any dtype as numbers in the same order."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..containers.convert import Labelled, as_container
from ..containers.frames import frame_columns, is_frame
from ..containers.series import as_objects, is_series, unpack
from .objects import count_ticks, distinct_floats, is_missing, is_time, to_number
from .text import (
    AS_CLASSES,
    advise_censoring,
    check_labels,
    describe_nan_text,
    to_label,
    why_no_number,
)

_EXACT = 2**52  # up to here, float64 holds integers and their differences
TIMES, LABELS = "times", "labels"
# The fields of a censored array say its side, so that every slice and copy keeps it.
CENSORED_FIELDS = {"right": ("event", "time"), "left": ("observed", "upper_bound")}
_OPTIONAL = {"entry", "competing"}  # fields that may follow


@dataclass(slots=True)
class Column:
    """A variable's values, and how it orders them.

    `values` is contiguous float64 with NaN where missing, or uint64 for integers too
    far apart for that. Large integers are stored less an `offset`. `stands_for` says
    what the values encode, if they were not given as numbers, and `order_warning` is
    the message to show if that order was a guess. Values that are not `observed` are
    lower bounds, or upper bounds if `is_left`. `entry` and `competing` are as in
    `censored`.
    """

    values: np.ndarray
    missing: np.ndarray | None = None
    observed: np.ndarray | None = None
    offset: int = 0
    delta: float = 0.0
    kernel: Any = None
    stands_for: str = ""
    order_warning: str = ""
    is_left: bool = False
    entry: np.ndarray | None = None
    competing: np.ndarray | None = None

    def mirrored(self) -> "Column":
        """Negate the values, which turns upper bounds into lower bounds."""
        if self.values.dtype.kind == "f":
            values, offset = 0.0 - self.values, -self.offset
        else:
            top = self.values.max(initial=0)
            values, offset = top - self.values, -self.offset - int(top)
        return replace(self, values=values, offset=offset, is_left=False)

    def floats(self) -> np.ndarray:
        """Return the values in a new float64 array, with NaN where missing."""
        values = self.values + float(self.offset)
        if self.missing is not None:
            values[self.missing] = np.nan
        return values

    def numbers(self, name: str) -> np.ndarray:
        """Return `floats`, where more than their order matters."""
        if self.observed is not None:
            raise ValueError(f"{name} is censored, but must be plain numbers.")
        self.check_numbers(name)
        return self.floats()

    def check_numbers(self, name: str) -> None:
        """Refuse values that have an order but no unit."""
        if self.stands_for == TIMES:
            raise ValueError(
                f"{name} has dates or durations, but needs a unit here. Make them "
                "numbers, as in 'durations / np.timedelta64(1, \"D\")' for days."
            )
        if self.stands_for == LABELS:
            raise ValueError(
                f"{name} has text labels, but must be numbers. Map each to a number."
            )


def ordered_levels(data: Any) -> list[Any]:
    """Return the levels of one ordered categorical column, lowest first; else none."""
    if type(data) is np.ndarray:
        return []
    name = "The categorical"
    data = as_container(data, name)
    if isinstance(data, Labelled):
        data = data.data
    if is_frame(data) and data.shape[1] == 1:
        (data,) = frame_columns(data, [0])
    if not is_series(data):
        return []
    parts = unpack(data, name)
    return parts.levels.tolist() if parts.levels is not None and parts.ordered else []


def is_left_censored(dtype: Any) -> bool:
    """Test for the dtype of ``censored(..., side="left")``."""
    return getattr(dtype, "names", None) == CENSORED_FIELDS["left"]


def read_column(data: Any, name: str) -> Column:
    """Read a one-dimensional array or series."""
    if type(data) is np.ndarray:
        return _read_array(data, None, name)
    parts = unpack(data, name)
    if parts.levels is None or parts.ordered:
        return _read_array(parts.in_order(), parts.missing, name)
    return _read_unordered(parts.values, parts.missing, parts.levels, name)


def _read_unordered(
    codes: np.ndarray, missing: np.ndarray, levels: np.ndarray, name: str
) -> Column:
    """Unordered levels count by value, as in scikit-learn, so only two will do."""
    used = np.flatnonzero(np.bincount(codes[~missing]))
    column = _read_array(levels[used], None, name)
    if len(used) > 2 and column.stands_for != LABELS:
        check_labels(levels[used].tolist(), name)
    if column.values.dtype.kind != "f":
        return _read_array(levels[codes], missing, name)
    present = column.values[np.searchsorted(used, codes[~missing])]
    return replace(column, values=_spread(present, missing))


def _read_array(array: np.ndarray, missing: np.ndarray | None, name: str) -> Column:
    kind = array.dtype.kind
    if (kind == "f" and array.itemsize <= 8) or _is_narrow_number(array.dtype):
        values = np.ascontiguousarray(array, dtype=np.float64)
        if missing is not None and missing.any():
            values = np.where(missing, np.nan, values)
        return Column(values)
    if missing is None:
        missing = np.zeros(len(array), dtype=bool)
    if kind in "iu":
        return _read_integers(array, missing, name)
    if kind == "f":
        missing = missing | np.isnan(array)
        return Column(_spread(distinct_floats(array[~missing], name), missing))
    if kind in "mM":
        column = _read_integers(array.astype(np.int64), missing | np.isnat(array), name)
        return replace(column, stands_for=TIMES)
    if kind in "OUST":
        return _read_objects(array.astype(object), missing, name)
    fields = array.dtype.names or ()
    if len(fields) > 1 and array.dtype[0].kind == "b" and {*fields[2:]} <= _OPTIONAL:
        column = _read_array(array[fields[1]], missing, name)
        if "entry" in fields:
            column = _add_entry(column, array["entry"], name)
        if "competing" in fields:
            column.competing = array["competing"] != 0
        observed = array[fields[0]] != 0
        return replace(column, observed=observed, is_left=is_left_censored(array.dtype))
    if kind == "c":
        raise ValueError(f"Complex data not supported: {name} has no order.")
    raise ValueError(
        f"{name} has dtype {array.dtype}. A structured array must have two fields: "
        "whether the value was observed, as booleans, then the value."
    )


def _add_entry(column: Column, entries: np.ndarray, name: str) -> Column:
    column.check_numbers(name)
    times, entries = column.floats(), np.array(entries, float)
    times[np.isnan(entries)] = np.nan
    if len(late := np.flatnonzero(entries >= times)):
        raise ValueError(
            f"{name} has {len(late)} row(s) whose entry is not before their time, such "
            f"as {entries[late[0]]} and {times[late[0]]}. They are never at risk, so "
            "drop them. Both must count from the same origin, such as birth."
        )
    return Column(times, entry=entries)


def _is_narrow_number(dtype: np.dtype) -> bool:
    """Test for booleans, short integers and the likes of bfloat16."""
    return dtype.itemsize < 8 and not dtype.names and np.can_cast(dtype, np.float64)


def _read_integers(array: np.ndarray, missing: np.ndarray, name: str) -> Column:
    present = array[~missing]
    low, high = (int(present.min()), int(present.max())) if len(present) else (0, 0)
    if high - low >= 2**64:
        return Column(_spread(distinct_floats(present, name), missing))
    offset = low if max(-low, high) > _EXACT else 0
    if offset and array.dtype.kind != "O":
        present = present.astype(np.uint64) - np.uint64(offset % 2**64)
    elif offset:
        present = present - offset
    if high - offset > _EXACT:
        values = np.zeros(len(array), dtype=np.uint64)
        values[~missing] = present
        return Column(values, np.ascontiguousarray(missing), offset=offset)
    return Column(_spread(present, missing), offset=offset)


def _read_objects(array: np.ndarray, missing: np.ndarray, name: str) -> Column:
    missing = missing | np.fromiter(map(is_missing, array), bool, len(array))
    present = array[~missing]
    one_of_each_type = {type(value): value for value in present}.values()
    if any(map(is_time, one_of_each_type)):
        column = _read_numbers(count_ticks(present.tolist(), name), missing, name)
        return replace(column, stands_for=TIMES)
    words = {value for value in present if isinstance(value, str | bytes)}
    parsed = {word: to_number(word, name) for word in words}
    numbers = [
        parsed[value] if isinstance(value, str | bytes) else to_number(value, name)
        for value in present
    ]
    text = [v for v, number in zip(present, numbers, strict=True) if number is None]
    if not text:
        return _read_numbers(numbers, missing, name)
    if len(text) < len(present):
        others = [v for v, k in zip(present, numbers, strict=True) if k is not None]
        number = next((v for v in others if not describe_nan_text([v], name)), None)
        if number is None:
            raise ValueError(describe_nan_text(others, name))
        advice = advise_censoring(text) or (
            " If it is an amount, convert it to a number, or to NaN if it is missing. "
            + AS_CLASSES
        )
        raise ValueError(
            f"{name} has the text {text[0]!r} among numbers, such as {number!r}."
            f"{why_no_number(to_label(text[0]))}{advice}"
        )
    labels = sorted(set(map(to_label, words)))
    order_warning = check_labels(labels, name)
    ranks = {word: labels.index(to_label(word)) for word in words}
    values = _spread([ranks[word] for word in text], missing)
    return Column(values, stands_for=LABELS, order_warning=order_warning)


def _read_numbers(numbers: list[Any], missing: np.ndarray, name: str) -> Column:
    kinds = set(map(type, numbers))
    if float in kinds:
        return Column(_spread(numbers, missing))
    if kinds - {int}:
        return Column(_spread(distinct_floats(as_objects(numbers), name), missing))
    integers = np.zeros(len(missing), dtype=object)
    integers[~missing] = as_objects(numbers)
    return _read_integers(integers, missing, name)


def _spread(present: Any, missing: np.ndarray) -> np.ndarray:
    values = np.full(len(missing), np.nan)
    values[~missing] = present
    return values
