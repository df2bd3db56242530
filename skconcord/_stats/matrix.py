"""`concordance_matrix`."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._coefficients import pair_up
from .._coefficients.margin import Margin, prepare
from .._engine.workers import chunks, run_chunks
from .._inputs.column import Column, is_from
from .._inputs.kernels import Kernel
from .._inputs.labels import check_rows
from .._inputs.options import Rule, Variable, read_options
from .._inputs.rows import Groups, read_groups
from .._inputs.scalars import check_integer
from .._inputs.table import Table, read_table
from .._native.interrupt import checkpoint
from .._utils.docstrings import with_shared_docs
from .._utils.extras import require
from .._utils.warnings import warn_undefined

_PAIRS_PER_TASK = 2048


@with_shared_docs
def concordance_matrix(
    X: ArrayLike,
    Y: ArrayLike | None = None,
    *,
    delta_x: ArrayLike = 0,
    delta_y: ArrayLike = 0,
    kernel_x: Kernel | None = None,
    kernel_y: Kernel | None = None,
    kernel_xy: Kernel | None = None,
    ties: str = "ignore",
    strata: ArrayLike | None = None,
    coefficient: str = "concordance",
    min_periods: int = 3,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> Any:
    """Compute a coefficient for every column of X against every column of Y.

    Each entry uses the rows that both of its columns have.

    Parameters
    ----------
    X : array_like, data frame or sparse matrix of shape (n, p)
        The columns that take the options of x.
    Y : array_like, data frame or sparse matrix of shape (n, q), optional
        The columns that take the options of y; X by default.
    {pair_options}
    {strata}
    {coefficient}
    min_periods : int, default 3
        An entry with fewer shared rows is NaN.
    {parallel}

    Returns
    -------
    ndarray or data frame of shape (p, q)
        A labelled frame if X or Y is a frame. A polars frame has no row labels, so
        its rows follow the columns of X, as in its own ``corr``.

    Examples
    --------
    >>> import numpy as np
    >>> from skconcord import concordance_matrix
    >>> X = np.array([[1, 2, 3, 4, 5], [2, 1, 4, 3, np.nan]]).T
    >>> concordance_matrix(X).round(2)
    array([[1.  , 0.67],
           [0.67, 1.  ]])
    """
    min_periods = check_integer("min_periods", min_periods, 0)
    x_table = read_table(X, "X")
    y_table = x_table if Y is None else read_table(Y, "Y")
    check_rows(x_table, y_table)
    groups = read_groups(strata, "strata", x_table, y_table)
    x, y, rule = read_options(
        x_table,
        y_table,
        ties=ties,
        coefficient=coefficient,
        delta_x=delta_x,
        delta_y=delta_y,
        kernel_x=kernel_x,
        kernel_y=kernel_y,
        kernel_xy=kernel_xy,
    )
    symmetric = (
        Y is None
        and np.array_equal(x.delta, y.delta)
        and kernel_x == kernel_y
        and kernel_xy is None
        and rule.swapped() == rule
    )
    progress = "columns" if verbose else None
    fill = partial(
        _fill, strata=groups, min_periods=min_periods, n_jobs=n_jobs, progress=progress
    )
    # The narrower side is held prepared, and the wider is read in blocks.
    if y_table.n_columns > x_table.n_columns:
        values = fill(y, x, rule.swapped(), symmetric=False).T
    else:
        values = fill(x, y, rule, symmetric=symmetric)
    too_few = f"min_periods={min_periods}" if min_periods > 2 else "two"
    warn_undefined(np.isnan(values).sum(), values.size, too_few)
    return _label(values, (X, x_table), (X if Y is None else Y, y_table))


def _fill(
    x: Variable,
    y: Variable,
    rule: Rule,
    *,
    strata: Groups | None,
    symmetric: bool,
    min_periods: int,
    n_jobs: int | None,
    progress: str | None,
) -> np.ndarray:
    shape = x.table.n_columns, y.table.n_columns
    held = [
        prepare(column, strata)
        for block in chunks(shape[1], y.table.block_size)
        for column in y.read(block)
    ]

    def arguments(block: range) -> tuple:
        if symmetric:
            return held[block.start : block.stop], held[block.start :], *options
        return x.read(block), held, *options

    options = rule, strata, symmetric, min_periods
    per_task = _PAIRS_PER_TASK // (16 if rule.weighs(x, y) else 1)
    blocks = chunks(shape[0], min(x.table.block_size, 1 + per_task // max(shape[1], 1)))
    parts = run_chunks(_rows, blocks, arguments, n_jobs, progress)
    values = np.empty(shape)
    for i, row in enumerate(row for part in parts for row in part):
        values[i, shape[1] - len(row) :] = row
        if symmetric:
            values[i:, i] = row
    return values


def _rows(
    xs: Sequence[Column | Margin],
    ys: list[Margin],
    rule: Rule,
    strata: Groups | None,
    symmetric: bool,
    min_periods: int,
) -> list[np.ndarray]:
    """Return rows of the matrix; from the diagonal on, if it is symmetric."""
    rows = []
    for i, column in enumerate(xs):
        x = column if isinstance(column, Margin) else prepare(column, strata)
        row = []
        for y in ys[i if symmetric else 0 :]:
            checkpoint()
            pair = pair_up(x, y, rule)
            value = pair.statistic()
            row.append(value if pair.size >= min_periods else math.nan)
        rows.append(np.array(row))
    return rows


def _label(values: np.ndarray, *sides: tuple[Any, Table]) -> Any:
    if all(table.names is None for _, table in sides):
        return values
    index, columns = (_names(*side) for side in sides)
    if any(is_from("pandas", data, "DataFrame") for data, _ in sides):
        pandas = require("pandas", "A labelled matrix")
        return pandas.DataFrame(values, index=index, columns=columns)
    frame = next(data for data, table in sides if table.names is not None)
    return type(frame)(values, schema=list(map(str, columns)), orient="row")


def _names(data: Any, table: Table) -> Sequence[Any]:
    if table.names is not None:
        return table.names
    name = getattr(data, "name", None)
    return range(table.n_columns) if name is None else [name]
