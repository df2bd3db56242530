"""Read what describes the rows: group labels and sample weights."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from operator import getitem
from typing import Any

import numpy as np

from .._utils.warnings import AmbiguousInputWarning, MisleadingResultWarning, warn
from .containers.series import is_series, unpack
from .containers.table import SourceTable, Table, read_table, read_vector, warn_once
from .labels import check_rows
from .values.column import read_column
from .values.objects import is_missing
from .values.text import describe_nan_text

# Strata are too fine when this many rows, and this share of them, meet no other.
_MANY_ALONE, _SHARE_ALONE = 10, 1 / 3
_SHARE_LOST = 1 / 2  # of the rows, to missing strata or covariates, without a warning


@dataclass(frozen=True, slots=True)
class Groups:
    """A code in `range(count)` for each row, or -1 where its label is missing.

    `labels` has each code's label, which is a tuple if several columns gave it.
    """

    codes: np.ndarray
    count: int
    labels: list[Any] | None = None


def read_groups(labels: Any, name: str, *tables: Table) -> Groups | None:
    """Read the strata, or other labels, of the rows of `tables`."""
    if labels is None:
        return None
    columns = split_columns(labels, name, *tables)
    return cross([number_labels(*column) for column in columns])


def split_columns(data: Any, name: str, *tables: Table) -> list[tuple[Any, str]]:
    """Return each column of a table, a dict or a list of columns, and what to call it.

    The columns are unread, and pair with the rows of `tables`.
    """
    parts: dict[Any, Any] = {None: data}
    if isinstance(data, Mapping):
        parts = dict(data)
    elif tables and _lists_columns(data, tables[0].n_rows):
        parts = dict(enumerate(data))
    given = [
        read_table(part, name if key is None else f"column {key!r} of {name}")
        for key, part in parts.items()
    ]
    if not any(table.n_columns for table in given):
        raise ValueError(f"{name} has no columns; pass None for no {name}.")
    if tables and len(given) == 1:
        _refuse_column_names(given[0], tables[0])
    check_rows(*tables, *given)
    return [
        (column, table.describe(k))
        for table in given
        for k, column in enumerate(table.fetch(range(table.n_columns)))
    ]


def _refuse_column_names(table: SourceTable, data: Table) -> None:
    """Refuse distinct words that are too few to label the rows of `data`."""
    if table.shape or not 0 < table.n_rows < data.n_rows:
        return
    words = face_values(table, [0])[0].tolist()
    if all(isinstance(word, str) for word in words) and len(set(words)) == len(words):
        raise ValueError(
            f"{data.name} and {table.name} must have the same length; got "
            f"{data.n_rows} and {table.n_rows} observations. If {words[0]!r} names a "
            "column, pass the column itself, not its name, as in frame[names]."
        )


def _lists_columns(data: Any, n_rows: int) -> bool:
    """Test for a list of series or arrays that are too few or many to be the rows."""
    if not isinstance(data, list | tuple) or len(data) == n_rows:
        return False
    return all(is_series(part) or getattr(part, "ndim", 0) for part in data)


def read_strata(strata: Any, *tables: Table) -> Groups | None:
    """Read the strata of the rows of `tables`, and warn if few rows are compared."""
    if strata is None:
        return None
    columns = split_columns(strata, "strata", *tables)
    factors = [read_factor(*column) for column in columns]
    groups, names = cross(factors), [name for _, name in columns]
    if message := why_too_sparse(names, [factor.codes < 0 for factor in factors]):
        warn_once(tables, "missing strata", message, MisleadingResultWarning)
    if reason := why_too_fine(groups):
        message = (
            f"The strata are too fine: {reason}. To adjust a test for a continuous "
            'variable, pass it as covariates instead, with adjustment="regression".'
        )
        warn_once(tables, "strata", message, MisleadingResultWarning)
    return groups


def why_too_sparse(names: list[str], missing: list[np.ndarray]) -> str:
    """Name the columns that miss the most, if together they cost most of the rows."""
    lost = np.any(missing, axis=0)
    if lost.sum() <= _SHARE_LOST * len(lost):
        return ""
    counts = np.sum(missing, axis=1)
    worst = [k for k in np.argsort(-counts, kind="stable")[:3] if counts[k]]
    causes = ", ".join(f"{names[k]} is missing in {counts[k]}" for k in worst)
    return (
        f"Only {np.sum(~lost)} of {len(lost)} rows can be used: {causes}. Fill in the "
        "missing values, or leave out such a column."
    )


def why_too_fine(groups: Groups) -> str:
    """Say how many rows are alone in their stratum, if too many are."""
    sizes = np.bincount(groups.codes[groups.codes >= 0])
    alone, n_rows = np.count_nonzero(sizes == 1), sizes.sum()
    if alone < _MANY_ALONE or alone <= _SHARE_ALONE * n_rows:
        return ""
    return (
        f"{alone} of {n_rows} rows are alone in their stratum, and {groups.count} "
        f"strata leave {sizes @ (sizes - 1) // 2} pairs"
    )


def cross(factors: list[Groups]) -> Groups:
    """Group the rows that share every label. A row that lacks one is missing."""
    if len(factors) == 1:
        return factors[0]
    each = np.column_stack([factor.codes for factor in factors])
    complete = (each >= 0).all(axis=1)
    distinct, inverse = np.unique(each[complete], axis=0, return_inverse=True)
    codes = np.full(len(each), -1)
    codes[complete] = inverse
    names = [factor.labels or range(factor.count) for factor in factors]
    labels = [tuple(map(getitem, names, row)) for row in distinct.tolist()]
    return Groups(codes, len(labels), labels)


def number_labels(column: Any, name: str) -> Groups:
    """Give each label of a series or a 1-D array a code."""
    parts = unpack(column, name)
    values, missing = parts.labels(), parts.missing
    codes = np.full(len(values), -1)
    if values.dtype.kind in "biuf":
        present = ~missing & ~np.isnan(values)
        distinct, codes[present] = np.unique(values[present], return_inverse=True)
        return Groups(codes, len(distinct), distinct.tolist())
    seen: dict[Any, int] = {}
    try:
        codes[~missing] = [
            -1 if is_missing(value) else seen.setdefault(value, len(seen))
            for value in values[~missing]
        ]
    except TypeError as error:
        raise TypeError(f"{name} must have hashable labels: {error}.") from error
    labels = [str(label) if isinstance(label, str) else label for label in seen]
    return Groups(codes, len(seen), labels)


def read_factor(column: Any, name: str) -> Groups:
    """Code the labels, and warn if the text "nan" is one of them."""
    groups = number_labels(column, name)
    if message := describe_nan_text(groups.labels or [], name):
        warn(message, AmbiguousInputWarning)
    return groups


def face_values(table: SourceTable, columns: Sequence[int]) -> list[np.ma.MaskedArray]:
    """Return some columns' values as the user sees them, and not as ordered codes."""
    unpacked = (unpack(data, table.name) for data in table.fetch(columns))
    return [np.ma.MaskedArray(parts.labels(), parts.missing) for parts in unpacked]


def read_weights(sample_weight: Any, *tables: Table) -> np.ndarray | None:
    """Read the weights of the rows of `tables`, scaled to at most 1."""
    if sample_weight is None:
        return None
    table = read_vector(sample_weight, "sample_weight")
    check_rows(*tables, table)
    weights = read_column(face_values(table, [0])[0], table.name).numbers(table.name)
    bad = weights[~(np.isfinite(weights) & (weights >= 0))]
    if len(bad):
        raise ValueError(f"sample_weight must be finite and at least 0; got {bad[0]}.")
    # The index ignores the scale, and products of weights then cannot overflow.
    return weights / (weights.max(initial=0) or 1)
