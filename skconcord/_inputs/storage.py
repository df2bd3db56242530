"""Keep a problem for later, and write it as plain data for pickles."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from .containers.table import StoredTable, Table, make_table
from .kernels import read_kernel, unwrap
from .options import Rule, Variable
from .problem import Problem
from .rows import Groups
from .target import ClassTable
from .values.column import Column

_MAX_COPIED_VALUES = 2**23


def detach(problem: Problem, max_values: int | None = None) -> Problem:
    """Copy the data, so that the caller may change theirs; unless they are large."""
    limit = max_values or _MAX_COPIED_VALUES
    return replace(problem, x=_detach(problem.x, limit), y=_detach(problem.y, limit))


def _detach(variable: Variable, limit: int) -> Variable:
    table = variable.table
    if isinstance(table, ClassTable):  # anew, to let go of the row labels
        table = ClassTable(table.name, table.codes, table.names, table.reference)
        return replace(variable, table=table)
    if table.n_rows * table.n_columns > limit and table.n_columns > 1:
        return variable
    if _is_worth_keeping_sparse(table):
        return replace(variable, table=make_table(_copy_stored(table), table.name))
    columns = table.read(range(table.n_columns))
    for column in columns:
        column.values = column.values.copy()
        if column.missing is not None:
            column.missing = column.missing.copy()
    return replace(variable, table=StoredTable(table.name, table.n_rows, columns))


def _is_worth_keeping_sparse(table: Table) -> bool:
    return table.is_sparse and table.n_columns > 1


def _copy_stored(table: Table) -> Any:
    blocks = table.read_stored(np.arange(table.n_columns), table.n_columns)
    return sparse.hstack([block for _, block in blocks], "csc")


def to_plain(problem: Problem) -> dict[str, Any]:
    """Return a problem as built-in types, arrays and the user's own kernels."""
    rule, strata = problem.rule, problem.strata
    return {
        "x": _variable_to_plain(problem.x),
        "y": _variable_to_plain(problem.y),
        "n_rows": problem.x.table.n_rows,
        "coefficient": rule.coefficient,
        "is_combined": rule.is_combined,
        "ties": rule.ties,
        "kernel_xy": unwrap(rule.kernel_xy),
        "strata": strata and (strata.codes, strata.count, strata.labels),
        "nan_policy": problem.nan_policy,
        "x_shape": problem.x_shape,
        "y_shape": problem.y_shape,
        "shape": problem.shape,
        "min_periods": problem.min_periods,
    }


def from_plain(state: dict[str, Any]) -> Problem:
    """Undo `to_plain`, of this or an earlier format."""
    state = _from_format_1(state) if "x_columns" in state else state
    x, y = (
        Variable(
            _table_from_plain(name, state["n_rows"], state[name]),
            state[name]["delta"],
            read_kernel(state[name]["kernel"], f"kernel_{name}"),
        )
        for name in "xy"
    )
    kernel_xy = read_kernel(state["kernel_xy"], "kernel_xy")
    is_combined = state.get("is_combined", False)  # not in formats 1 to 3
    return Problem(
        x,
        y,
        Rule(state["coefficient"], state["ties"], kernel_xy, is_combined),
        None if state["strata"] is None else Groups(*state["strata"]),
        state["nan_policy"],
        state["x_shape"],
        state["y_shape"],
        state["shape"],
        state["min_periods"],
    )


def _from_format_1(state: dict[str, Any]) -> dict[str, Any]:
    """Format 1 listed each pair's two columns, in place of the two shapes."""
    state = dict(state, min_periods=0)
    for name in "xy":
        columns = np.reshape(state.pop(f"{name}_columns"), state["shape"])
        state[f"{name}_shape"] = tuple(
            1 if length > 1 and not np.diff(columns, axis=axis).any() else length
            for axis, length in enumerate(columns.shape)
        )
    return state


def _variable_to_plain(variable: Variable) -> dict[str, Any]:
    options = {"delta": variable.delta, "kernel": unwrap(variable.kernel)}
    return _table_to_plain(variable.table) | options


def _table_to_plain(table: Table) -> dict[str, Any]:
    if isinstance(table, ClassTable):
        return {"classes": (table.codes, table.names), "reference": table.reference}
    if _is_worth_keeping_sparse(table):
        matrix = _copy_stored(table)
        return {"stored": (matrix.data, matrix.indices, matrix.indptr)}
    columns = table.read(range(table.n_columns))
    plain = [(c.values, c.missing, c.observed, c.offset) for c in columns]
    return {
        "columns": plain,
        "entries": [c.entry for c in columns],
        "stand_for": [c.stands_for for c in columns],
        "is_left": table.is_left,
    }


def _table_from_plain(name: str, n_rows: int, state: dict[str, Any]) -> Table:
    if "classes" in state:
        codes, names = state["classes"]
        return ClassTable(name, codes, names, state.get("reference"))
    if "stored" in state:
        shape = n_rows, len(state["stored"][2]) - 1
        return make_table(sparse.csc_array(state["stored"], shape), name)
    is_left = state.get("is_left", False)  # formats 1 and 2 had no left-censoring
    columns = [replace(Column(*c), is_left=is_left) for c in state["columns"]]
    for column, entry in zip(columns, state.get("entries", ()), strict=False):
        column.entry = entry
    for column, kind in zip(columns, state.get("stand_for", ()), strict=False):
        column.stands_for = kind
    return StoredTable(name, n_rows, columns)
