"""Keep a problem for later, and write it as plain data for pickles."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from .coefficients import COEFFICIENTS
from .containers.table import StoredTable, Table, make_table
from .kernels import read_kernel, unwrap
from .options import Rule, Variable
from .problem import Problem
from .rows import Groups
from .target import ClassTable
from .values.column import Column


def detach(problem: Problem, limit: int) -> Problem:
    """Copy each table of up to `limit` values, so that the caller may change theirs."""
    x, y = (
        Variable(_detach(own.table, limit), own.delta, own.kernel)
        for own in (problem.x, problem.y)
    )
    return replace(problem, x=x, y=y)


def _detach(table: Table, limit: int) -> Table:
    if isinstance(table, ClassTable):  # anew, to let go of the row labels
        return ClassTable(table.name, table.codes, table.names, table.reference)
    if table.n_rows * table.n_columns > limit and table.n_columns > 1:
        return table
    if _is_worth_keeping_sparse(table):
        return make_table(_copy_stored(table), table.name)
    columns = table.read(range(table.n_columns))
    for column in columns:
        column.values = column.values.copy()
        if column.missing is not None:
            column.missing = column.missing.copy()
    return StoredTable(table.name, table.n_rows, columns)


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
        "coefficient": rule.coefficient.name,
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
    """Undo `to_plain`."""
    x, y = (
        Variable(
            _table_from_plain(name, state["n_rows"], state[name]),
            state[name]["delta"],
            read_kernel(state[name]["kernel"], f"kernel_{name}"),
        )
        for name in "xy"
    )
    kernel_xy = read_kernel(state["kernel_xy"], "kernel_xy")
    return Problem(
        x,
        y,
        Rule(
            COEFFICIENTS[state["coefficient"]],
            state["ties"],
            kernel_xy,
            state["is_combined"],
        ),
        None if state["strata"] is None else Groups(*state["strata"]),
        state["nan_policy"],
        state["x_shape"],
        state["y_shape"],
        state["shape"],
        state["min_periods"],
    )


def _variable_to_plain(variable: Variable) -> dict[str, Any]:
    options = {"delta": variable.delta, "kernel": unwrap(variable.kernel)}
    return _table_to_plain(variable.table) | options


def _table_to_plain(table: Table) -> dict[str, Any]:
    if isinstance(table, ClassTable):
        classes = table.codes, table.names
        return {"kind": "classes", "classes": classes, "reference": table.reference}
    if _is_worth_keeping_sparse(table):
        matrix = _copy_stored(table)
        return {
            "kind": "stored",
            "stored": (matrix.data, matrix.indices, matrix.indptr),
        }
    columns = table.read(range(table.n_columns))
    return {
        "kind": "columns",
        "columns": [(c.values, c.missing, c.observed, c.offset) for c in columns],
        "entries": [c.entry for c in columns],
        "stand_for": [c.stands_for for c in columns],
        "is_left": table.is_left,
    }


def _table_from_plain(name: str, n_rows: int, state: dict[str, Any]) -> Table:
    if state["kind"] == "classes":
        codes, names = state["classes"]
        return ClassTable(name, codes, names, state["reference"])
    if state["kind"] == "stored":
        shape = n_rows, len(state["stored"][2]) - 1
        return make_table(sparse.csc_array(state["stored"], shape), name)
    each = zip(state["columns"], state["entries"], state["stand_for"], strict=True)
    columns = [
        replace(Column(*own), entry=entry, stands_for=kind, is_left=state["is_left"])
        for own, entry, kind in each
    ]
    return StoredTable(name, n_rows, columns)
