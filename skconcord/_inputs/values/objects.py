"""Read single Python objects: missing values, times and numbers."""

import datetime
import math
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..containers.series import is_from

_TIME_TYPES = (
    datetime.date,
    datetime.time,
    datetime.timedelta,
    np.datetime64,
    np.timedelta64,
)


def is_missing(value: Any) -> bool:
    """Test a Python object for None, NaN, NaT or NA."""
    if isinstance(value, str | int):
        return False
    if value is None or value is np.ma.masked:
        return True
    if isinstance(value, float | np.generic | Decimal):
        return bool(value != value)
    return is_from("pandas.api.typing", value, "NAType", "NaTType")


def is_time(value: Any) -> bool:
    """Test for a date, a time of day or a duration."""
    return isinstance(value, _TIME_TYPES) or is_from("pandas", value, "Period")


def count_ticks(times: Sequence[Any], name: str) -> list[int]:
    """Return times as whole numbers of their longest common unit."""
    counted = [_nanoseconds(time) for time in times]
    kinds = {kind: time for (kind, _), time in zip(counted, times, strict=True)}
    if len(kinds) > 1:
        (kind, time), (other_kind, other), *_ = kinds.items()
        raise ValueError(
            f"{name} has {kind}, {time!r}, and {other_kind}, {other!r}, which have no "
            "order. Convert them to one kind."
        )
    unit = math.gcd(*(count for _, count in counted)) or 1
    return [count // unit for _, count in counted]


def _nanoseconds(time: Any) -> tuple[str, int]:
    """Return the kind of a time and its size, which no year can overflow."""
    if not is_time(time):
        return "something other than a time", 0
    zone = "" if getattr(time, "tzinfo", None) is None else " with a time zone"
    if is_from("pandas", time, "Period"):
        return f"a period of {time.freqstr}", time.ordinal
    if isinstance(time, datetime.time):
        day = datetime.datetime.combine(datetime.date(1970, 1, 1), time)
        return f"a time of day{zone}", _nanoseconds(day)[1]
    if is_from("pandas", time, "Timestamp", "Timedelta"):
        time = time.to_numpy()
    elif isinstance(time, datetime.datetime):
        ahead = np.timedelta64(time.utcoffset() or datetime.timedelta())
        time = np.datetime64(time.replace(tzinfo=None)) - ahead
    elif isinstance(time, datetime.date):
        time = np.datetime64(time)
    if isinstance(time, datetime.timedelta):
        return "a duration", time // datetime.timedelta(microseconds=1) * 1000
    whole = time.astype(f"{time.dtype.kind}8[s]")
    is_whole = np.datetime_data(time.dtype)[0] in ("Y", "M")
    rest = np.timedelta64(0, "ns") if is_whole else (time - whole).astype("m8[ns]")
    count = int(whole.astype(np.int64)) * 10**9 + int(rest.astype(np.int64))
    return "a duration" if time.dtype.kind == "m" else f"a date{zone}", count


def to_number(value: Any, name: str) -> Any:
    """Return a number without rounding it, or None for text that is no number."""
    if isinstance(value, Integral | np.bool_):
        return int(value)
    if isinstance(value, Decimal):
        return value
    if isinstance(value, str | bytes):
        for parse in int, float:
            with suppress(ValueError):
                return parse(value)
        return None
    if isinstance(value, Real) or (
        isinstance(value, np.generic) and np.can_cast(value.dtype, float)
    ):
        return float(value)
    raise TypeError(
        f"{name} has the value {value!r}, but each argument must be a string "
        f"label or a number, not {type(value).__name__}."
    )


def distinct_floats(numbers: np.ndarray, name: str) -> np.ndarray:
    """Round numbers to float64, and keep distinct ones at least one ulp apart."""
    distinct, inverse = np.unique(numbers, return_inverse=True)
    largest = max((abs(x) for x in distinct if abs(x) != math.inf), default=0)
    if largest > 1e308:
        raise ValueError(f"{name} has numbers beyond 1e308; pass their logarithms.")
    floats = distinct.astype(np.float64)
    if (floats[1:] == floats[:-1]).any():
        for k in range(1, len(floats)):
            floats[k] = max(floats[k], math.nextafter(floats[k - 1], math.inf))
    return floats[inverse]
