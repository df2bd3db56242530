"""Censored variables."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._utils.warnings import MisleadingResultWarning, warn
from ..containers.convert import LabelledArray, as_container, to_array
from ..containers.indexes import is_default
from ..containers.table import SourceTable, Table, make_table, series_name
from ..labels import check_columns, check_rows
from ..rows import face_values
from ..scalars import MAX_EXACT, check_choice
from .column import CENSORED_FIELDS, read_column

_TIMES = "values", "entry"
_MANY_TIMES = 3  # as many distinct bounds as observed values suggest an inverted flag
_TRANSLATE = (
    "Translate both codes, as in pandas' status.map({'DEAD': 1, 'ALIVE': 0}), which "
    "keeps a missing status missing."
)


def censored(
    values: ArrayLike,
    observed: ArrayLike,
    *,
    side: str = "right",
    name: Any = None,
    entry: ArrayLike | None = None,
    competing: ArrayLike | None = None,
) -> np.ndarray:
    """Build a censored variable, for use as x or y.

    A right-censored variable orders a pair only when the smaller value was observed,
    and a left-censored one when the larger was. At threshold 0, a censored value lies
    beyond an observed one that equals it: an event precedes a censoring at its time.

    Parameters
    ----------
    values : array_like
        Survival times, or any values of which some are only bounds.
    observed : array_like of bool or 0 and 1
        True where the value was observed, and False where it is only a bound.
        Translate other codes with a mapping, since ``status == "DEAD"`` would turn a
        missing status into a censoring.
    side : {"right", "left"}, default "right"
        ``"right"`` says that the true value is larger than its bound, as at the end of
        follow-up; ``"left"`` that it is smaller, as under a detection limit. Results
        keep the direction and the unit of `values`. One call cannot mix the two sides.
    name : str, optional
        What tables and axes call a single column. By default, the name of `values`.
    entry : array_like, optional
        When each row comes under observation, on the scale of `values`. A row is
        compared with an event at t only if ``entry < t``, as in R's ``Surv(start, stop,
        event)``. With `clusters`, that covers start-stop data.

        .. versionadded:: 0.4.0
    competing : array_like of bool or 0 and 1, optional
        True where a row ended in another kind of event. It can never have this one, so
        it is compared with every event, later ones too. This is for
        `concordance_score`, `concordance_interval` and `compare_concordance`.

        .. versionadded:: 0.4.0

    Returns
    -------
    ndarray
        A structured array with the fields ``event`` and ``time``, as in
        scikit-survival; or on the left, ``observed`` and ``upper_bound``. Any ``entry``
        and ``competing`` follow. A row that is missing in any argument has a NaN
        value. The array remembers its name, a frame's column names, and pandas row
        labels, which must agree with the other variable's. Its slices, copies and
        pickles keep only the side, and pair by position.

    Examples
    --------
    >>> from skconcord import censored, concordance_index
    >>> survival = censored([2, 4, 6, 8], observed=[1, 1, 0, 1])
    >>> print(concordance_index([1, 3, 2, 4], survival))
    0.8

    Two samples are under a detection limit of 0.5, so their pair does not count:

    >>> level = censored([0.5, 0.5, 0.9, 0.7], [0, 0, 1, 1], side="left")
    >>> print(concordance_index([1, 2, 3, 4], level))
    0.8

    The last row enters at time 5, and so meets neither of the earlier events:

    >>> late = censored([2, 4, 6, 8], [1, 1, 0, 1], entry=[0, 0, 0, 5])
    >>> print(concordance_index([2, 3, 4, 1], late))
    1.0
    """
    check_choice("side", side, CENSORED_FIELDS)
    optional = {"entry": entry, "competing": competing}
    given = {"values": values, "observed": observed}
    given |= {key: own for key, own in optional.items() if own is not None}
    data = {key: as_container(own, key) for key, own in given.items()}
    _check_arguments(data, side, name)
    tables = [make_table(own, key) for key, own in data.items()]
    check_rows(*tables)
    for table in tables[1:]:
        check_columns(tables[0], table)
    fields = {
        t.name: _arrange(t.numbers() if t.name in _TIMES else _read_flags(t), t)
        for t in tables
    }
    times, flags = fields.pop("values"), fields.pop("observed")
    _check_flags(times, flags, side, fields.get("competing"))
    times[np.isnan([flags, *fields.values()]).any(axis=0)] = np.nan
    if np.abs(times).max(initial=0) >= MAX_EXACT:  # and none is NaN
        exact = np.asarray(to_array(data["values"], "values"))
        times = exact if exact.dtype.kind in "iu" else times
    flag, value = CENSORED_FIELDS[side]
    fields = {flag: flags == 1, value: times} | {
        key: own if key in _TIMES else own == 1 for key, own in fields.items()
    }
    result = np.empty(times.shape, [(key, own.dtype) for key, own in fields.items()])
    for key, own in fields.items():
        result[key] = own
    if entry is not None:
        read_column(result.ravel(), "values")  # which checks the entries
    labels = _first_given(table.labels for table in tables)
    names = _first_given(table.names for table in tables)
    if name is None and result.ndim == 1:
        name = series_name(values)
    if labels is None and names is None and name is None:
        return result
    labelled = result.view(LabelledArray)
    labelled.labels, labelled.names, labelled.name = labels, names, name
    return labelled


def _first_given(labels: Iterable[Any]) -> Any:
    return next((k for k in labels if k is not None and not is_default(k)), None)


def _check_arguments(data: dict[str, Any], side: str, name: Any) -> None:
    shape = data["values"].shape
    for key, own in data.items():
        if own.shape != shape:
            raise ValueError(
                f"values and {key} must have the same shape; got {shape} and "
                f"{own.shape}."
            )
    if name is not None and len(shape) > 1:
        raise ValueError("name is for one column. To name several, pass a data frame.")
    if side == "left" and len(data) > 2:
        raise ValueError(
            "entry and competing describe follow-up in time, so they need side='right'."
        )


def _read_flags(table: SourceTable) -> list[np.ndarray]:
    columns = []
    for index, values in enumerate(face_values(table, range(table.n_columns))):
        if values.dtype.kind in "OUST":
            for text in (v for v in values.compressed() if isinstance(v, str | bytes)):
                raise _flag_error(table.name, f"the text {str(text)!r}", _TRANSLATE)
        name = table.describe(index)
        flags = read_column(values, name).numbers(name)
        codes = np.unique(flags[~np.isnan(flags)])
        if len(wrong := np.setdiff1d(codes, [0, 1])):
            advice = _TRANSLATE
            if len(codes) > 2:
                advice = (
                    "With several kinds of event, choose one, as in observed=status == "
                    f"{codes[-1]:g}. Mark the others with competing=, or leave them "
                    "censored."
                )
            raise _flag_error(table.name, wrong[0], advice)
        columns.append(flags)
    return columns


def _flag_error(name: str, found: Any, advice: str) -> ValueError:
    other = "a censoring" if name == "observed" else "the other rows"
    return ValueError(
        f"{name} must be True or 1 for an event, and False or 0 for {other}; got "
        f"{found}. {advice}"
    )


def _check_flags(
    values: np.ndarray, flags: np.ndarray, side: str, competing: np.ndarray | None
) -> None:
    """Refuse flags that clash, and warn of two common slips with detection limits."""
    if competing is not None and (count := np.sum((flags == 1) & (competing == 1))):
        raise ValueError(
            f"{count} row(s) are both observed and competing. observed is for this "
            "kind of event alone, as in observed=status == 2, competing=status == 1."
        )
    seen, bounds = (values[(flags == k) & ~np.isnan(values)] for k in (1, 0))
    if len(seen) and not len(bounds) and (count := np.sum(flags == 0)) > 1:
        warn(
            f"All {count} censored values are missing, so their rows are left out. "
            "Pass each one's bound as its value, such as the detection limit.",
            MisleadingResultWarning,
        )
    # Limits repeat, and measurements do not. So the flag seems inverted if most of the
    # observed values are repeats, and most bounds are not. But events may be seen at a
    # few visits only, so on the right the observed values must also be the largest.
    n_seen, n_bounds = len(np.unique(seen)), len(np.unique(bounds))
    look_like_limits = 0 < 2 * n_seen <= len(seen) and _MANY_TIMES * n_seen <= n_bounds
    look_like_limits &= 2 * n_bounds > len(bounds)
    if look_like_limits and (side == "left" or seen.min() >= bounds.max()):
        warn(
            f"The observed values take only {n_seen} value(s), as limits do, and the "
            f"censored ones take {n_bounds}. The flag may be inverted: observed is "
            "True for a measured value. If it marks non-detects, pass ~flag.",
            MisleadingResultWarning,
        )


def _arrange(columns: list[np.ndarray], table: Table) -> np.ndarray:
    return np.array(columns).T.reshape(table.n_rows, *table.shape)
