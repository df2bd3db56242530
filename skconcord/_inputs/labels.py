"""Check that tables pair up, by their lengths and by their labels."""

from typing import Any

import numpy as np

from .._utils.warnings import AmbiguousInputWarning, warn
from .column import is_from
from .table import Table

_ALIGN = "Pair the rows by label with pandas' align(join='inner', axis=0)"


def check_rows(*tables: Table) -> None:
    """Require that the tables' rows pair up, by number and by label."""
    first, labelled, unlabelled = tables[0], None, None
    for table in tables:
        if table.n_rows != first.n_rows:
            raise ValueError(
                f"{first.name} and {table.name} must have the same length; got "
                f"{first.n_rows} and {table.n_rows} observations."
                + _length_hint(first, table)
            )
        if table.labels is None:
            continue
        if is_default(table.labels):
            unlabelled = table
        elif labelled is None or table.labels.equals(labelled.labels):
            labelled = table
        else:
            raise ValueError(
                f"{labelled.name} and {table.name} have different row labels. "
                f"{_ALIGN}, or by position with to_numpy()."
            )
    if labelled and unlabelled and _is_shuffled_range(labelled.labels):
        warn(
            f"{labelled.name} has the row labels of {unlabelled.name} in another "
            f"order, but a default index pairs by position. {_ALIGN}, or confirm the "
            "positions with to_numpy().",
            AmbiguousInputWarning,
        )


def check_columns(x: Table, y: Table) -> None:
    """Warn where pairing two frames' columns by position splits a name."""
    if x.names is None or y.names is None or x.n_columns != y.n_columns:
        return
    y_names = set(y.names)
    for a, b in zip(x.names, y.names, strict=True):
        if a != b and a in y_names:
            warn(
                f"Columns pair by position, so {a!r} of {x.name} meets {b!r} of "
                f"{y.name}, not its {a!r}. Pair them by name with align(join='inner'), "
                "or confirm the positions with to_numpy().",
                AmbiguousInputWarning,
            )
            return


def is_default(index: Any) -> bool:
    """Test for the index that pandas gives to rows without labels."""
    is_range = is_from("pandas", index, "RangeIndex")
    return is_range and index.start == 0 and index.step == 1


def _is_shuffled_range(index: Any) -> bool:
    if index.dtype.kind not in "iu" or index.is_monotonic_increasing:
        return False
    return not index.hasnans and np.array_equal(np.sort(index), np.arange(len(index)))


def _length_hint(a: Table, b: Table) -> str:
    for table, other in (a, b), (b, a):
        if table.shape == (other.n_rows,):
            return f" Does {table.name} need transposing?"
    return "" if a.labels is None or b.labels is None else f" {_ALIGN}."
