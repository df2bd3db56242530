"""Broadcast two arguments into a grid of column pairs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._utils.memory import check_room
from .coefficients import PEARSON
from .containers.convert import as_container, to_array, with_dimensions
from .containers.table import Table, make_table
from .kernels import unwrap
from .labels import check_columns, check_rows
from .options import Rule, Variable, coefficient_label, read_options
from .rows import Groups, read_strata
from .scalars import check_choice, check_integer
from .values.column import Column

NAN_POLICIES = ("propagate", "omit", "raise")


@dataclass(frozen=True, slots=True)
class Overlap:
    """Where the responses of a screen may be columns of its features.

    `namesakes` numbers the pairs whose two columns have the same name; it is None
    without names. For a table against itself, `is_whole` is set: they are the diagonal.
    """

    namesakes: np.ndarray | None
    is_whole: bool


@dataclass(slots=True)
class Problem:
    """The pairs of columns that come of broadcasting `x_shape` against `y_shape`.

    Those two have the same length. Pairs are numbered as in a flat array of `shape`,
    the result's, which may have more axes of length 1.
    """

    x: Variable
    y: Variable
    rule: Rule
    strata: Groups | None
    nan_policy: str
    x_shape: tuple[int, ...] = ()
    y_shape: tuple[int, ...] = ()
    shape: tuple[int, ...] = ()
    min_periods: int = 0
    overlap: Overlap | None = None

    def __len__(self) -> int:
        return math.prod(self.shape)

    def columns(self, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the column of x, and of y, of each of these pairs."""
        x_shape, y_shape = (1, *self.x_shape), (1, *self.y_shape)
        place = np.unravel_index(numbers, np.broadcast_shapes(x_shape, y_shape))
        x, y = (np.ravel_multi_index(place, s, "clip") for s in (x_shape, y_shape))
        return np.asarray(x), np.asarray(y)

    @property
    def min_rows(self) -> int:
        """The rows that a pair must share to have a statistic."""
        propagates = self.nan_policy == "propagate"
        return self.x.table.n_rows if propagates else self.min_periods

    def usable_strata(self, *columns: Column) -> np.ndarray:
        """Return each row's stratum, or -1 if it lacks that or one of these values."""
        is_missing = np.isnan([column.floats() for column in columns]).any(axis=0)
        return np.where(is_missing, -1, self.strata.codes if self.strata else 0)

    def lacks_pairs(self, statistics: np.ndarray, n_obs: np.ndarray) -> np.ndarray:
        """Test which statistics are NaN for a reason other than `nan_policy`."""
        if self.rule.is_optional:
            return np.zeros(len(statistics), bool)
        if self.nan_policy != "propagate":
            return np.isnan(statistics)
        return np.isnan(statistics) & ((n_obs == 0) | (n_obs == self.min_rows))

    def check_room(self, bytes_per_pair: int) -> None:
        """Refuse a result that cannot fit in memory."""
        size = " x ".join(f"{length:,}" for length in self.shape)
        check_room(
            math.prod(self.shape) * bytes_per_pair,
            f"A result for {size} pairs of columns",
            "Work on a part of the columns at a time.",
        )

    @property
    def is_weighted(self) -> bool:
        return self.rule.weighs(self.x, self.y)

    @property
    def is_mirrored(self) -> bool:
        """Whether both variables are negated as they are read.

        That changes no coefficient, count or null, and it turns left-censoring into
        right-censoring, which is all that the layers above need know.
        """
        return self.x.table.is_left or self.y.table.is_left

    @property
    def is_symmetric(self) -> bool:
        """Whether x and y could trade places, under the same options."""
        x, y, rule = self.x, self.y, self.rule
        return (
            x.table is y.table
            and np.array_equal(x.delta, y.delta, equal_nan=True)
            and unwrap(x.kernel) == unwrap(y.kernel)
            and rule.swapped() == rule
        )

    @property
    def label(self) -> str:
        """What a reader calls the coefficient."""
        x, y, rule = self.x, self.y, self.rule
        kernels = x.kernel, y.kernel, rule.kernel_xy
        return coefficient_label(rule.coefficient, x.delta, y.delta, *kernels)

    def for_pearson(self) -> "Problem":
        """Return the second pass of a combined test, without thresholds or kernels."""
        return replace(
            self,
            x=Variable(self.x.table, 0.0, None),
            y=Variable(self.y.table, 0.0, None),
            rule=Rule(PEARSON, is_combined=True),
            nan_policy="omit",  # a column without a correlation is read as missing
            min_periods=self.min_rows,
        )

    def read(self, variable: Variable, indices: Sequence[int]) -> list[Column]:
        """Read columns of x or y under the missing-value policy, and `is_mirrored`."""
        columns, describe = variable.read(indices, self.rule), variable.table.describe
        is_mirrored = self.is_mirrored
        for place, column in enumerate(columns):
            if self.nan_policy == "raise" and np.isnan(column.floats()).any():
                raise missing_error(describe(indices[place]))
            if column.observed is not None and column.is_left != is_mirrored:
                raise _sides_error(describe(indices[place]))
            if column.entry is not None or column.competing is not None:
                own_rule = "half_x" if variable is self.y else "half_y"
                _check_survival(column, self.rule, own_rule, describe(indices[place]))
        return [column.mirrored() for column in columns] if is_mirrored else columns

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
    x_ndim, y_ndim = len(x.shape), len(y.shape)
    ndim = max(x_ndim, y_ndim, 1)
    if axis is None:
        tables = _flatten(x, y)
    else:
        axis = axis if type(axis) is int else check_integer("axis", axis)
        if not -ndim <= axis < ndim:
            raise np.exceptions.AxisError(axis, ndim)
        axis %= ndim
        x = with_dimensions(x, "x", ndim) if 1 < x_ndim < ndim else x
        y = with_dimensions(y, "y", ndim) if 1 < y_ndim < ndim else y
        tables = make_table(x, "x", axis), make_table(y, "y", axis)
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
    groups = read_strata(strata, x, y)
    if nan_policy == "raise" and groups is not None and (groups.codes < 0).any():
        raise missing_error("strata")
    variables = read_options(x, y, **options)
    if not x.shape and not y.shape:
        return Problem(*variables, groups, nan_policy)
    try:
        shape = np.broadcast_shapes(x.shape, y.shape)
    except ValueError:
        raise ValueError(
            f"Apart from the observations, {x.name} has shape {x.shape} and {y.name} "
            f"has shape {y.shape}, which do not broadcast. For every column against "
            "every column, use concordance_screen, or concordance_matrix for the "
            "statistics alone."
        ) from None
    check_columns(x, y)
    x_shape, y_shape = ((1,) * (len(shape) - len(s)) + s for s in (x.shape, y.shape))
    return Problem(*variables, groups, nan_policy, x_shape, y_shape, shape)


def make_grid(
    x: Table, y: Table, strata: Any, min_periods: Any, options: dict[str, Any]
) -> Problem:
    """Pair every column of x with every column of y, on the rows that both have."""
    min_periods = check_integer("min_periods", min_periods, 0)
    check_rows(x, y)
    groups = read_strata(strata, x, y)
    p, q, variables = x.n_columns, y.n_columns, read_options(x, y, **options)
    return Problem(*variables, groups, "omit", (p, 1), (1, q), (p, q), min_periods)


def _flatten(x: Any, y: Any) -> tuple[Table, Table]:
    if len(x.shape) > 1 and x.shape == y.shape:  # the labels go with the shape
        tables = make_table(x, "x"), make_table(y, "y")
        check_rows(*tables)
        check_columns(*tables)
    x, y = (
        to_array(data, name).ravel() if len(data.shape) > 1 else data
        for data, name in ((x, "x"), (y, "y"))
    )
    return make_table(x, "x"), make_table(y, "y")


def _check_survival(column: Column, rule: Rule, own_rule: str, name: str) -> None:
    """Refuse what does not go with delayed entry or with competing events."""
    if column.competing is not None:
        raise ValueError(
            f"{name} has competing events, which only the outcome of "
            "concordance_score, concordance_interval and compare_concordance can have. "
            "Leave out competing to take them as censored, which tests the hazard of "
            "this kind of event."
        )
    if column.delta or column.kernel is not None or rule.kernel_xy is not None:
        raise ValueError(
            f"{name} has entry times, and so takes no threshold or kernel: a row is "
            "compared with an event only while it is at risk. Leave those out."
        )
    if rule.ties not in ("ignore", own_rule):
        raise ValueError(
            f"{name} has entry times, and ties={rule.ties!r} would count rows that "
            f"were never at risk together. Pass ties={own_rule!r} for Harrell's C."
        )


def _sides_error(name: str) -> ValueError:
    return ValueError(
        f"Left- and right-censored variables cannot meet in one call, as at {name}: "
        "pairs are counted with all bounds on one side. Negate the left-censored one, "
        "as censored(-values, observed), and read the association in reverse: an index "
        "c then stands for 1 - c."
    )


def missing_error(name: str) -> ValueError:
    """Return the error that `nan_policy="raise"` asks for."""
    return ValueError(
        f"{name} has missing values (NaN), and nan_policy is 'raise'. Pass "
        "nan_policy='omit' to use the complete rows."
    )
