"""Read a feature matrix and a response, with scikit-learn's rules of shape."""

from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils.validation import validate_data

from .._utils.warnings import AmbiguousInputWarning, warn
from .containers.convert import Labelled, as_container, fill_missing
from .containers.frames import is_frame, stack
from .containers.ondisk import OnDisk
from .containers.series import is_from
from .containers.table import SourceTable, Table, make_table, read_outcome
from .problem import Problem, make_grid, make_problem
from .rows import face_values
from .target import ClassTable, class_options, read_target
from .values.objects import is_missing, to_number
from .values.text import check_labels, taken_as_larger, to_label


def read_features(X: Any) -> SourceTable:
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

    By itself, that refuses repeated or mixed names, and does not know every container.
    """
    labels = [] if table.names is None else list(table.names)
    is_text = set(map(type, labels)) == {str}
    names = np.array(labels, dtype=object) if is_text else None
    seen = None if reset else getattr(estimator, "feature_names_in_", None)
    if names is not None and seen is not None and np.array_equal(names, seen):
        return
    is_known = names is not None and is_frame(X) and _suit_sklearn(labels)
    is_compared = is_known and is_from("pandas", X, "DataFrame")  # in every version
    if names is not None and seen is not None and not is_compared:
        raise ValueError(
            "The feature names should match those that were passed during fit, in the "
            "same order."
        )
    if not is_known:
        X = np.broadcast_to(0, (1, table.n_columns))
    validate_data(estimator, X, skip_check_array=True, reset=reset)
    if reset and names is not None:
        estimator.feature_names_in_ = names


def _suit_sklearn(labels: list[Any]) -> bool:
    """Test for column names that are unique, and all or none of them text."""
    kinds = set(map(type, labels))
    return len(set(labels)) == len(labels) and (kinds == {str} or str not in kinds)


def read_screen(
    X: Any, y: Any, target: Any, strata: Any, options: dict[str, Any]
) -> Problem:
    """Pair each column of X with y or with its classes, on the rows that both have."""
    features = read_features(X)
    if y is None:
        raise ValueError("A screen requires y to be passed, but the target y is None.")
    response = read_target(read_outcome(y, "y"), target, doubt_numbers=True)
    if isinstance(response, ClassTable):
        # Seeds and tied ranks follow the columns, which renaming must not move.
        response = response.in_order_of_appearance()
        return make_grid(features, response, strata, 0, class_options(options))
    return make_problem(features, response, strata, "omit", options)


def check_stripped_order(y: Any) -> None:
    """Warn of two labels in a bare array, which may have had an order before."""
    if not isinstance(y, np.ndarray) or y.dtype.kind not in "OUST":
        return
    words = {value for value in np.ma.compressed(y) if isinstance(value, str | bytes)}
    labels = sorted({to_label(word) for word in words if to_number(word, "y") is None})
    if len(labels) == 2 and not check_labels(labels, "y"):  # else it has warned
        warn(
            f"{taken_as_larger(labels, 'y')} A one-sided test depends on that, and "
            "scikit-learn's selectors strip a categorical of its order. Pass "
            "y == label, for the label that is the larger.",
            AmbiguousInputWarning,
        )


def suits_sklearn(container: Any) -> bool:
    """Test whether scikit-learn's own conversion keeps all that a matrix means."""
    if type(container) is np.ndarray or sparse.issparse(container):
        return True
    if not is_from("pandas", container, "DataFrame"):
        return False
    fills = [getattr(dtype, "fill_value", None) for dtype in container.dtypes]
    loses_fill = all(fill is not None for fill in fills) and any(
        is_missing(fill) or fill != 0 for fill in fills
    )
    return _suit_sklearn(list(container.columns)) and not loses_fill


def take_columns(container: Any, table: SourceTable, columns: list[int]) -> Any:
    """Return some columns as they are in one array, with NaN where masked."""
    if not columns:
        return np.empty((table.n_rows, 0))
    if isinstance(container, Labelled):
        container = container.data
    if sparse.issparse(container):
        is_compressed = container.format in ("csr", "csc")
        return (container if is_compressed else container.tocsr())[:, columns]
    if not (isinstance(container, OnDisk) and container.is_sparse):
        return fill_missing(stack(face_values(table, columns), table.name)).T
    size = table.block_size
    blocks = (table.fetch(columns[k : k + size]) for k in range(0, len(columns), size))
    return sparse.vstack([sparse.csr_array(block) for block in blocks]).T.tocsr()
