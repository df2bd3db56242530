"""Words for printed results and axes: an index's common name, and labels' order."""

from typing import Any

import numpy as np

from .._inputs.containers.table import SourceTable, Table
from .._inputs.problem import Problem
from .._inputs.rows import face_values
from .._inputs.target import ClassTable
from .._inputs.values.column import LABELS, ordered_levels, read_column

HARRELLS_C = "Harrell's C"


def find_wording(problem: Problem) -> dict[str, Any]:
    """Return any `common_name`, `orders` of labels, and lone pair's `variables`."""
    tables = problem.x.table, problem.y.table
    orders = list(filter(None, map(label_order, tables)))
    found = {"common_name": common_name(problem), "orders": orders}
    if len(problem) == 1 and any(table.column_names is not None for table in tables):
        found["variables"] = list(map(column_name, tables))
    return {name: words for name, words in found.items() if words}


def table_attrs(label: str, ties: str, wording: dict[str, Any]) -> dict[str, Any]:
    """Return the `attrs` of a table of tests, from which a picture names its axis."""
    attrs = {"coefficient": label, "ties": ties} | wording
    attrs.pop("variables", None)  # pandas joins tables' attrs only if all are equal
    return attrs


def common_name(problem: Problem) -> str:
    """Return "AUC" or "Harrell's C" if every pair's index is that, or else ""."""
    if problem.rule.ties not in ("half_x", "half_y") or problem.is_weighted:
        return ""
    x, y = problem.x.table, problem.y.table
    marker, outcome = (x, y) if problem.rule.ties == "half_x" else (y, x)
    is_robust = np.any(problem.x.delta > 0) or np.any(problem.y.delta > 0)
    if is_robust or not len(problem) or _is_censored(marker):
        return ""
    if _is_censored(outcome):
        return "" if problem.is_mirrored else HARRELLS_C
    return "AUC" if _is_binary(outcome) else ""


def column_name(table: Table) -> str:
    """Return the name of a lone column, or else that of its argument."""
    return table.name if table.column_names is None else str(table.column_names[0])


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
