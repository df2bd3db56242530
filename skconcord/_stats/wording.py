"""What a picture must say of an index, and only the data can tell."""

from typing import Any

import numpy as np

from .._inputs.containers.table import SourceTable, Table
from .._inputs.problem import Problem
from .._inputs.rows import face_values
from .._inputs.target import ClassTable
from .._inputs.values.column import LABELS, ordered_levels, read_column


def find_wording(problem: Problem) -> dict[str, Any]:
    """Return any `common_name` of the index, and the `orders` of any labels."""
    orders = [k for own in (problem.x, problem.y) if (k := label_order(own.table))]
    found = {"common_name": common_name(problem), "orders": orders}
    return {name: words for name, words in found.items() if words}


def common_name(problem: Problem) -> str:
    """Return "AUC" or "Harrell's C" if every pair's index is that, or else ""."""
    if problem.label != "CI" or problem.rule.ties not in ("half_x", "half_y"):
        return ""
    x, y = problem.x.table, problem.y.table
    marker, outcome = (x, y) if problem.rule.ties == "half_x" else (y, x)
    if not len(problem) or _is_censored(marker):
        return ""
    if _is_censored(outcome):
        return "" if problem.is_mirrored else "Harrell's C"
    return "AUC" if _is_binary(outcome) else ""


def label_order(table: Table) -> list[str]:
    """Return the labels of a lone column, lowest first; or none if it has numbers."""
    if not isinstance(table, SourceTable) or table.n_columns != 1:
        return []
    (data,) = table.fetch([0])
    column = read_column(data, table.name)
    if column.stands_for != LABELS and not ordered_levels(data):
        return []
    distinct, firsts = np.unique(column.floats(), return_index=True)
    return list(map(str, face_values(table, [0])[0][firsts[~np.isnan(distinct)]]))


def _is_censored(table: Table) -> bool:
    columns = (table.read([k])[0] for k in range(table.n_columns))
    return all(column.observed is not None for column in columns)


def _is_binary(table: Table) -> bool:
    if isinstance(table, ClassTable):
        return True
    if table.is_sparse:  # which must not be made dense
        blocks = table.read_stored(np.arange(table.n_columns), table.block_size)
        return all(np.isin(k.data[~np.isnan(k.data)], (0, 1)).all() for _, k in blocks)
    columns = (table.read([k])[0] for k in range(table.n_columns))
    each = (np.unique(column.floats()) for column in columns)
    return all(np.count_nonzero(~np.isnan(values)) <= 2 for values in each)
