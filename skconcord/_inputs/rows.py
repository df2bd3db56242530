"""Read what describes the rows: group labels and sample weights."""

from dataclasses import dataclass
from operator import getitem
from typing import Any

import numpy as np

from .column import is_from, is_missing, without_categories
from .labels import check_rows
from .table import Table, as_container, read_table, read_vector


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
    data = as_container(labels, name)
    table = read_table(data, name)
    check_rows(*tables, table)
    if not table.n_columns:
        raise ValueError(f"{name} has no columns; pass None for no {name}.")
    if not table.shape:
        return _number_labels(data, name)
    grid = data.iloc if is_from("pandas", data, "DataFrame") else data
    return cross([_number_labels(grid[:, k], name) for k in range(table.n_columns)])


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


def _number_labels(container: Any, name: str) -> Groups:
    dtype = container.dtype
    if isinstance(dtype, np.dtype) and dtype.kind in "biuf":
        values = np.ma.masked_invalid(np.ma.asarray(container))
        codes = np.full(len(values), -1)
        distinct, inverse = np.unique(values.compressed(), return_inverse=True)
        codes[~np.ma.getmaskarray(values)] = inverse
        return Groups(codes, len(distinct), distinct.tolist())
    seen: dict[Any, int] = {}
    items = container.to_list() if is_from("polars", container, "Series") else container
    try:
        found = [-1 if is_missing(v) else seen.setdefault(v, len(seen)) for v in items]
    except TypeError as error:
        raise TypeError(f"{name} must have hashable labels: {error}.") from error
    labels = [str(label) if isinstance(label, str) else label for label in seen]
    return Groups(np.array(found, dtype=np.intp), len(seen), labels)


def read_weights(sample_weight: Any, *tables: Table) -> np.ndarray | None:
    """Read the weights of the rows of `tables`, scaled to at most 1."""
    if sample_weight is None:
        return None
    table = read_vector(without_categories(sample_weight), "sample_weight")
    check_rows(*tables, table)
    weights = table.numbers()[0]
    bad = weights[~(np.isfinite(weights) & (weights >= 0))]
    if len(bad):
        raise ValueError(f"sample_weight must be finite and at least 0; got {bad[0]}.")
    # The index ignores the scale, and products of weights then cannot overflow.
    return weights / (weights.max(initial=0) or 1)
