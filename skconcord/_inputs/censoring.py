"""Right-censored variables."""

import numpy as np
from numpy.typing import ArrayLike

from .column import without_categories
from .labels import check_rows, is_default
from .table import LabelledArray, Table, as_container, make_table


def censored(values: ArrayLike, observed: ArrayLike) -> np.ndarray:
    """Build a right-censored variable, for use as x or y.

    Such a variable orders a pair only when the smaller value was observed. At
    threshold 0, an event precedes a censoring at the same time.

    Parameters
    ----------
    values : array_like
        Survival times, or any values of which some are only lower bounds.
    observed : array_like of bool or 0 and 1
        True where the value was observed, and False where the true value is larger.

    Returns
    -------
    ndarray
        A structured array with the fields ``event`` and ``time``, as in
        scikit-survival. An entry that is missing in either argument has a NaN time.
        It remembers pandas row labels, which must agree with the other variable's. Its
        slices, copies and pickles have none, and pair by position.

    Examples
    --------
    >>> from skconcord import censored, concordance_index
    >>> survival = censored([2, 4, 6, 8], observed=[1, 1, 0, 1])
    >>> print(concordance_index([1, 3, 2, 4], survival))
    0.8
    """
    value_data = as_container(values, "values")
    flag_data = as_container(without_categories(observed), "observed")
    if value_data.shape != flag_data.shape:
        raise ValueError(
            "values and observed must have the same shape; got "
            f"{value_data.shape} and {flag_data.shape}."
        )
    tables = make_table(value_data, "values"), make_table(flag_data, "observed")
    check_rows(*tables)
    is_text = any(isinstance(flag, str) for flag in np.ravel(flag_data))
    times = _to_floats(tables[0])
    flags = np.full_like(times, np.nan) if is_text else _to_floats(tables[1])
    missing = np.isnan(flags)
    wrong = flags[~(missing | (flags == 0) | (flags == 1))]
    if len(wrong) or is_text:
        found = wrong[0] if len(wrong) else "text"
        raise ValueError(
            "observed must be True or 1 for an event, and False or 0 for a censoring; "
            f"got {found}. Compare with the event's code, as in 'status == 2'."
        )

    times[missing] = np.nan
    if not np.isnan(times).any() and np.asarray(value_data).dtype.kind in "iu":
        large = np.abs(times).max(initial=0) >= 2**53
        times = np.asarray(value_data) if large else times
    result = np.empty(times.shape, dtype=[("event", bool), ("time", times.dtype)])
    result["event"], result["time"] = flags == 1, times
    for table in tables:
        if table.labels is not None and not is_default(table.labels):
            labelled = result.view(LabelledArray)
            labelled.labels = table.labels
            return labelled
    return result


def _to_floats(table: Table) -> np.ndarray:
    return np.array(table.numbers()).T.reshape(table.n_rows, *table.shape)
