"""`concordance_matrix`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._engine.statistics import compute_statistics
from .._inputs.containers.series import is_from
from .._inputs.containers.table import Table, read_table
from .._inputs.kernels import Kernel
from .._inputs.problem import make_grid
from .._utils.extras import require


def concordance_matrix(
    X: ArrayLike,
    Y: ArrayLike | None = None,
    *,
    delta_x: ArrayLike = 0,
    delta_y: ArrayLike = 0,
    kernel_x: Kernel | None = None,
    kernel_y: Kernel | None = None,
    kernel_xy: Kernel | None = None,
    ties: str | None = None,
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
        A labelled frame if X or Y is a pandas or polars frame. Polars has no row
        labels, so its rows follow the columns of X, as in its own ``corr``.

    Examples
    --------
    >>> import numpy as np
    >>> from skconcord import concordance_matrix
    >>> X = np.array([[1, 2, 3, 4, 5], [2, 1, 4, 3, np.nan]]).T
    >>> concordance_matrix(X).round(2)
    array([[1.  , 0.67],
           [0.67, 1.  ]])
    """
    x_table = read_table(X, "X")
    y_table = x_table if Y is None else read_table(Y, "Y")
    options: dict[str, Any] = {"ties": ties, "coefficient": coefficient}
    options |= {"delta_x": delta_x, "delta_y": delta_y, "kernel_xy": kernel_xy}
    options |= {"kernel_x": kernel_x, "kernel_y": kernel_y}
    problem = make_grid(x_table, y_table, strata, min_periods, options)
    if problem.rule.is_combined:
        raise ValueError(
            "coefficient='combined' joins two p-values, and has no statistic of its "
            "own. Use 'concordance' or 'pearson' here, or test with concordance_screen."
        )
    values = compute_statistics(
        problem,
        symmetric=problem.is_symmetric,
        n_jobs=n_jobs,
        progress="pairs" if verbose else None,
    )
    values = np.ascontiguousarray(problem.arrange(values))
    return _label(values, (X, x_table), (X if Y is None else Y, y_table))


def _label(values: np.ndarray, *sides: tuple[Any, Table]) -> Any:
    frames = [data for data, _ in sides if is_from("polars", data, "DataFrame")]
    has_pandas = any(is_from("pandas", data, "DataFrame") for data, _ in sides)
    if not (frames or has_pandas):
        return values
    index, columns = (_names(*side) for side in sides)
    if has_pandas:
        pandas = require("pandas", "A labelled matrix")
        return pandas.DataFrame(values, index=index, columns=columns, copy=False)
    return type(frames[0])(values, schema=list(map(str, columns)), orient="row")


def _names(data: Any, table: Table) -> Sequence[Any]:
    if table.names is not None:
        return table.names
    name = getattr(data, "name", None)
    return range(table.n_columns) if name is None else [name]
