"""Read a feature matrix and a response, with scikit-learn's rules of shape."""

from typing import Any

from .problem import Problem, make_problem
from .table import Table, as_container, make_table, read_vector


def read_features(X: Any) -> Table:
    """Wrap a matrix that has at least one row and one column."""
    container = as_container(X, "X")
    shape = container.shape
    if len(shape) != 2:
        raise ValueError(
            f"X must be 2-D, with observations in its rows; got shape {shape}. Reshape "
            "your data with X.reshape(-1, 1) if it is one column."
        )
    if 0 in shape:
        raise ValueError(
            f"X has 0 {'feature' if shape[0] else 'sample'}(s) (shape={shape}) while a "
            "minimum of 1 is required."
        )
    return make_table(container, "X")


def read_screen(X: Any, y: Any, strata: Any, options: dict[str, Any]) -> Problem:
    """Pair each column of X with y, on the rows that both have."""
    features = read_features(X)
    if y is None:
        raise ValueError("A screen requires y to be passed, but the target y is None.")
    return make_problem(features, read_vector(y, "y"), strata, "omit", options)
