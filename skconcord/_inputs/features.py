"""Read a feature matrix and a response, with scikit-learn's rules of shape."""

from typing import Any

import numpy as np
from sklearn.utils.validation import validate_data

from .containers import as_container
from .frames import is_frame
from .problem import Problem, make_problem
from .table import Table, make_table, read_outcome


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
    table = make_table(container, "X")
    table.in_estimator = True
    return table


def match_features(estimator: Any, X: Any, table: Table, *, reset: bool) -> None:
    """Record or check the number and names of the columns, as `validate_data` does.

    That alone refuses repeated or mixed names, and does not know every container.
    """
    labels = [] if table.names is None else list(table.names)
    is_text = [isinstance(label, str) for label in labels]
    names = np.array(labels, dtype=object) if labels and all(is_text) else None
    seen = None if reset else getattr(estimator, "feature_names_in_", None)
    if names is not None and seen is not None and np.array_equal(names, seen):
        return
    has_plain_names = set(map(type, labels)) == {str} and len({*labels}) == len(labels)
    if not (is_frame(X) and has_plain_names):
        if names is not None and seen is not None:
            raise ValueError(
                "The feature names should match those that were passed during fit, in "
                "the same order."
            )
        X = np.broadcast_to(0, (1, table.n_columns))
    validate_data(estimator, X, skip_check_array=True, reset=reset)
    if reset and names is not None:
        estimator.feature_names_in_ = names


def read_screen(X: Any, y: Any, strata: Any, options: dict[str, Any]) -> Problem:
    """Pair each column of X with y, on the rows that both have."""
    features = read_features(X)
    if y is None:
        raise ValueError("A screen requires y to be passed, but the target y is None.")
    return make_problem(features, read_outcome(y, "y"), strata, "omit", options)
