"""Read what describes the rows: group labels and sample weights."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .column import is_from, is_missing, without_categories
from .labels import check_rows
from .table import Table, as_container, make_table, read_vector


@dataclass(frozen=True, slots=True)
class Groups:
    """A code in `range(count)` for each row, or -1 where its label is missing."""

    codes: np.ndarray
    count: int


def read_groups(labels: Any, name: str, *tables: Table) -> Groups | None:
    """Read the strata, or other labels, of the rows of `tables`."""
    if labels is None:
        return None
    container = as_container(labels, name)
    if len(container.shape) != 1:
        raise ValueError(
            f"{name} must be 1-D, with a label for each observation; got shape "
            f"{container.shape}. A frame's columns become one label with "
            "frame.groupby(columns).ngroup()."
        )
    check_rows(*tables, make_table(container, name))
    dtype = container.dtype
    if isinstance(dtype, np.dtype) and dtype.kind in "biuf":
        values = np.ma.masked_invalid(np.ma.asarray(container))
        codes = np.full(len(values), -1)
        distinct, inverse = np.unique(values.compressed(), return_inverse=True)
        codes[~np.ma.getmaskarray(values)] = inverse
        return Groups(codes, len(distinct))
    seen: dict[Any, int] = {}
    items = container.to_list() if is_from("polars", container, "Series") else container
    try:
        found = [-1 if is_missing(v) else seen.setdefault(v, len(seen)) for v in items]
    except TypeError as error:
        raise TypeError(f"{name} must have hashable labels: {error}.") from error
    return Groups(np.array(found, dtype=np.intp), len(seen))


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
