"""Broadcast two arguments into a list of column pairs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .column import Column
from .labels import check_columns, check_rows
from .options import Rule, Variable, read_options
from .rows import Groups, read_groups
from .scalars import check_choice, check_integer
from .table import Table, as_container, make_table

NAN_POLICIES = ("propagate", "omit", "raise")


@dataclass(slots=True)
class Problem:
    """Pair k is column `x_columns[k]` of x against column `y_columns[k]` of y."""

    x: Variable
    y: Variable
    rule: Rule
    strata: Groups | None
    nan_policy: str
    x_columns: Sequence[int]
    y_columns: Sequence[int]
    shape: tuple[int, ...]

    def __len__(self) -> int:
        return len(self.x_columns)

    @property
    def is_weighted(self) -> bool:
        return self.rule.weighs(self.x, self.y)

    def read(self, variable: Variable, indices: Sequence[int]) -> list[Column]:
        """Read columns of x or y under the missing-value policy."""
        columns = variable.read(indices)
        if self.nan_policy == "raise":
            for index, column in zip(indices, columns, strict=True):
                if np.isnan(column.floats()).any():
                    raise _missing_error(variable.table.describe(index))
        return columns

    def arrange(self, values: np.ndarray) -> Any:
        """Give one value for each pair the shape of the result."""
        return values.reshape(self.shape)[()]


def read_problem(
    x: Any,
    y: Any,
    *,
    axis: Any = 0,
    keepdims: bool = False,
    strata: Any = None,
    nan_policy: Any = "propagate",
    **options: Any,
) -> Problem:
    """Read two arrays in the manner of scipy.stats."""
    x, y = as_container(x, "x"), as_container(y, "y")
    ndim = max(len(x.shape), len(y.shape), 1)
    if axis is None:
        tables = _flatten(x, "x"), _flatten(y, "y")
    else:
        axis = axis if type(axis) is int else check_integer("axis", axis)
        if not -ndim <= axis < ndim:
            raise np.exceptions.AxisError(axis, ndim)
        axis %= ndim
        tables = _along(x, "x", axis, ndim), _along(y, "y", axis, ndim)
    problem = make_problem(*tables, strata, nan_policy, options)
    if keepdims:
        shape = problem.shape
        problem.shape = (
            (1,) * ndim if axis is None else (*shape[:axis], 1, *shape[axis:])
        )
    return problem


def make_problem(
    x: Table, y: Table, strata: Any, nan_policy: Any, options: dict[str, Any]
) -> Problem:
    """Pair the columns of two tables by broadcasting."""
    check_choice("nan_policy", nan_policy, NAN_POLICIES)
    check_rows(x, y)
    groups = read_groups(strata, "strata", x, y)
    if nan_policy == "raise" and groups is not None and (groups.codes < 0).any():
        raise _missing_error("strata")
    variables = read_options(x, y, **options)
    if not x.shape and not y.shape:
        return Problem(*variables, groups, nan_policy, [0], [0], ())
    try:
        shape = np.broadcast_shapes(x.shape, y.shape)
    except ValueError:
        raise ValueError(
            f"Apart from the observations, {x.name} has shape {x.shape} and {y.name} "
            f"has shape {y.shape}, which do not broadcast. For every column against "
            "every column, use concordance_matrix."
        ) from None
    check_columns(x, y)
    x_columns, y_columns = (
        np.broadcast_to(np.arange(math.prod(own)).reshape(own), shape).ravel().tolist()
        for own in (x.shape, y.shape)
    )
    return Problem(*variables, groups, nan_policy, x_columns, y_columns, shape)


def _along(data: Any, name: str, axis: int, ndim: int) -> Table:
    if 1 < len(data.shape) < ndim:
        data = _dense(data)[(np.newaxis,) * (ndim - len(data.shape))]
    return make_table(data, name, axis)


def _flatten(data: Any, name: str) -> Table:
    return make_table(_dense(data).ravel() if len(data.shape) > 1 else data, name)


def _dense(data: Any) -> np.ndarray:
    return data.toarray() if hasattr(data, "toarray") else np.asanyarray(data)


def _missing_error(name: str) -> ValueError:
    return ValueError(
        f"{name} has missing values (NaN), and nan_policy is 'raise'. Pass "
        "nan_policy='omit' to use the complete rows."
    )
