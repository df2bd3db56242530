"""Read replicate measurements, wide or long."""

from typing import Any

import numpy as np

from .column import Column
from .features import read_features
from .rows import Groups, read_groups
from .table import Table, as_container, read_table


def read_measurements(table: Table) -> np.ndarray:
    """Return a table as a float matrix, with NaN where missing."""
    columns = table.read(range(table.n_columns))
    if any(column.observed is not None for column in columns):
        raise ValueError(f"{table.name} is censored; noise needs measured values.")
    values = np.array([column.floats() for column in columns]).T
    if np.isinf(values).any():
        raise ValueError(f"{table.name} has infinite values; make them NaN if missing.")
    return values


def read_replicates(X: Any, groups: Any) -> tuple[Column, Groups]:
    """Return all the values that are present, and the condition of each."""
    container = as_container(X, "X")
    is_long = groups is not None and len(container.shape) == 1
    table = read_table(container, "X") if is_long else read_features(container)
    matrix = read_measurements(table)
    rows = read_groups(groups, "groups", table)
    rows = rows or Groups(np.arange(table.n_rows), table.n_rows)
    present = ~np.isnan(matrix) & (rows.codes >= 0)[:, None]
    codes = np.broadcast_to(rows.codes[:, None], matrix.shape)[present]
    if np.bincount(codes).max(initial=0) < 2:
        raise ValueError(
            f"X, with {table.n_columns} feature(s), has no pair of replicates. Give "
            "each replicate a column, or name each value's condition with groups."
        )
    return Column(matrix[present]), Groups(codes, rows.count)


def read_population(population: Any) -> Column:
    """Return the values of any table as one column."""
    values = read_measurements(read_table(population, "population")).ravel()
    return Column(values[~np.isnan(values)])
