"""Check the pair options, and attach each threshold and kernel to its columns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._utils.warnings import AmbiguousInputWarning, warn
from .coefficients import CONCORDANCE, Coefficient, reported_coefficient
from .containers.convert import as_container, axis_labels, fill_missing, to_array
from .containers.indexes import is_default
from .containers.table import Table
from .kernels import Kernel, read_kernel
from .scalars import check_choice
from .values.column import TIMES, Column

# Each tie rule, and its name when x and y trade places.
TIE_RULES = {"ignore": "ignore", "half_x": "half_y", "half_y": "half_x", "half": "half"}


@dataclass(slots=True)
class Rule:
    """How two variables' pairs make a coefficient.

    It `is_combined` in either pass of a combined test: the index's, or Pearson's.
    """

    coefficient: Coefficient = CONCORDANCE
    ties: str = "ignore"
    kernel_xy: Kernel | None = None
    is_combined: bool = False

    @property
    def is_optional(self) -> bool:
        """Whether the test goes on without this coefficient, where it is undefined."""
        return self.is_combined and not self.coefficient.counts_pairs

    @property
    def lowest(self) -> float:
        return self.coefficient.lowest

    @property
    def chance(self) -> float:
        return self.coefficient.chance

    def weighs(self, x: Any, y: Any) -> bool:
        """Test whether any kernel weighs the pairs of two variables or margins."""
        return not (x.kernel is y.kernel is self.kernel_xy is None)

    def swapped(self) -> "Rule":
        """Return the same rule for x and y in each other's place."""
        kernel = self.kernel_xy
        swapped = None if kernel is None else partial(_swap_arguments, kernel)
        return replace(self, ties=TIE_RULES[self.ties], kernel_xy=swapped)


def _swap_arguments(kernel: Kernel, dy: np.ndarray, dx: np.ndarray) -> Any:
    return kernel(dx, dy)


def coefficient_label(
    coefficient: Coefficient, delta_x: Any, delta_y: Any, *kernels: Kernel | None
) -> str:
    """Return what a reader calls the coefficient: CI, rCI, kCI, Pearson or Spearman."""
    if not coefficient.counts_pairs:
        return coefficient.label
    if any(kernel is not None for kernel in kernels):
        return "kCI"
    if any(np.any(np.asarray(delta) > 0) for delta in (delta_x, delta_y)):
        return "rCI"
    return coefficient.label


def with_pearson(label: str, is_combined: bool) -> str:
    """Name a test, from the label of its statistic."""
    return f"{label} and Pearson" if is_combined else label


def with_tie_rule(name: str, ties: str) -> str:
    """Add the tie rule to what names an index, unless that rule is "ignore"."""
    return name if ties == "ignore" else f"{name}, ties={ties!r}"


@dataclass(slots=True)
class Variable:
    """A table whose columns are read with their thresholds and kernel."""

    table: Table
    delta: float | np.ndarray
    kernel: Kernel | None

    def read(self, indices: Sequence[int], rule: Rule) -> list[Column]:
        """Read some columns, given in increasing order."""
        columns, table = self.table.read(indices), self.table
        for place, column in enumerate(columns):
            index = indices[place]
            delta = self.delta if isinstance(self.delta, float) else self.delta[index]
            if math.isnan(delta):
                _check_empty(column, table.describe(index))
                delta = 0.0
            column.delta, column.kernel = delta, self.kernel
            if column.stands_for == TIMES and (delta or self.kernel or rule.kernel_xy):
                column.check_numbers(table.describe(index))
            if reason := _why_undefined(column, rule.coefficient):
                if not rule.is_optional:
                    raise ValueError(f"{table.describe(index)} {reason}")
                columns[place] = Column(np.full(len(column.values), np.nan))
        return columns


def _check_empty(column: Column, name: str) -> None:
    if np.count_nonzero(~np.isnan(column.floats())) > 1:
        raise ValueError(f"The delta of {name} must be finite and at least 0; got nan.")


def _why_undefined(column: Column, coefficient: Coefficient) -> str | None:
    if coefficient.counts_pairs:
        return None
    if column.observed is not None:
        return "is censored, which needs coefficient='concordance'."
    if coefficient.uses_values and np.isinf(column.values).any():
        return (
            "has infinite values, for which Pearson's correlation is undefined. The "
            "other coefficients order them."
        )
    return None


def read_options(
    x: Table,
    y: Table,
    *,
    delta_x: Any = 0,
    delta_y: Any = 0,
    kernel_x: Any = None,
    kernel_y: Any = None,
    kernel_xy: Any = None,
    ties: Any = None,
    coefficient: Any = "concordance",
) -> tuple[Variable, Variable, Rule]:
    """Check the options alone and together."""
    ties = "ignore" if ties is None else ties
    check_choice("ties", ties, TIE_RULES)
    name, coefficient = coefficient, reported_coefficient(coefficient)
    delta_x = read_threshold(delta_x, "delta_x", x)
    delta_y = read_threshold(delta_y, "delta_y", y)
    if not (kernel_x is kernel_y is kernel_xy is None):
        kernel_x = read_kernel(kernel_x, "kernel_x", ties in ("half_x", "half"))
        kernel_y = read_kernel(kernel_y, "kernel_y", ties in ("half_y", "half"))
        kernel_xy = read_kernel(kernel_xy, "kernel_xy")

    if kernel_xy is not None or not coefficient.counts_pairs:
        given = {
            "delta_x": np.any(delta_x),
            "delta_y": np.any(delta_y),
            "kernel_x": kernel_x,
            "kernel_y": kernel_y,
            f"ties={ties!r}": ties != "ignore",
            "kernel_xy": not coefficient.counts_pairs and kernel_xy,
        }
        if clashes := [name for name, value in given.items() if value]:
            owner = f"coefficient={coefficient.name!r}"
            owner = "kernel_xy" if coefficient.counts_pairs else owner
            raise ValueError(f"{owner} cannot be combined with {', '.join(clashes)}.")
    return (
        Variable(x, delta_x, kernel_x),
        Variable(y, delta_y, kernel_y),
        Rule(coefficient, str(ties), kernel_xy, name == "combined"),  # not NumPy's str_
    )


def read_threshold(delta: Any, name: str, table: Table) -> float | np.ndarray:
    """Return one threshold, or a flat array with one for each column."""
    if type(delta) in (int, float) and 0 <= delta < np.inf:
        return float(delta)
    data = np.asarray(delta) if isinstance(delta, list) else as_container(delta, name)
    values = fill_missing(to_array(data, name))
    if values.dtype.kind not in "iuf":
        raise TypeError(f"{name} must be a number, or one per column; got {delta!r}.")
    if values.ndim == 1:
        values = _align(values, axis_labels(data)[-1], name, table)
    # A column without values has no spread to give it a threshold, so it may have NaN.
    # `Variable.read` checks that once the column is read.
    is_blank = np.isnan(values) & (values.ndim > 0)
    bad = values[~(is_blank | np.isfinite(values) & (values >= 0))]
    if len(bad):
        raise ValueError(f"{name} must be finite and at least 0; got {bad[0]}.")
    if values.ndim == 0:
        return float(values)
    try:
        return np.broadcast_to(values, table.shape or (1,)).astype(float).ravel()
    except ValueError:
        raise ValueError(
            f"{name} must be a number, or one per column of {table.name}, which has "
            f"{table.n_columns}; got shape {values.shape}."
        ) from None


def _align(values: np.ndarray, index: Any, name: str, table: Table) -> np.ndarray:
    """Put thresholds in the order of the columns, if both have labels."""
    if index is None or table.column_names is None:
        return values
    labels, columns = list(index), list(table.column_names)
    if labels == columns:
        return values
    places = {label: place for place, label in enumerate(labels)}
    unknown = [column for column in columns if column not in places]
    if not unknown:
        if len(places) < len(labels):
            raise ValueError(
                f"The labels of {name} repeat, and differ from the columns of "
                f"{table.name}."
            )
        if is_default(index) and len(labels) == len(columns):
            warn(
                f"{name} has a default index, whose numbers name the columns of "
                f"{table.name} in another order. They pair by label; to_numpy() pairs "
                "them by position.",
                AmbiguousInputWarning,
            )
        return values[[places[column] for column in columns]]
    if is_default(index):
        return values
    if len(unknown) < len(columns) or len(labels) not in (1, len(columns)):
        raise ValueError(
            f"{name} has no threshold for column {unknown[0]!r} of {table.name}. "
            "Thresholds are matched by their labels; to_numpy() pairs them by position."
        )
    warn(
        f"The labels of {name} differ from the columns of {table.name}, and name none "
        "of them, so they pair by position. Rename them, or confirm the positions with "
        "to_numpy().",
        AmbiguousInputWarning,
    )
    return values
