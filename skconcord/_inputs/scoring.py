"""Read a truth and its predictions."""

from typing import Any

import numpy as np

from .containers.table import Table, read_outcome, read_vector
from .follow_up import Censoring, is_censored, read_follow_up, stand_in
from .kernels import read_kernel
from .options import read_threshold
from .problem import Problem, make_problem
from .scalars import check_choice
from .subjects import read_clusters
from .values.classes import follow_pos_label, follow_truth, warn_of_hard_labels
from .values.column import Column


def read_predictions(
    y_true: Any, y_pred: Any, predicts: Any, pos_label: Any
) -> tuple[Table, Table]:
    """Return the truth and the predictions, with any labels in one order."""
    check_choice("predicts", predicts, ("time", "risk", None))
    if is_censored(y_pred):
        raise ValueError("y_pred is censored. The order is (y_true, y_pred).")
    if is_censored(y_true) and pos_label is not None:
        raise ValueError("pos_label needs a y_true with two labels; it is censored.")
    if predicts == "risk" and pos_label is not None:
        raise ValueError(
            "pos_label cannot be combined with predicts='risk': it already says what "
            "a larger prediction stands for."
        )
    truth, prediction = read_outcome(y_true, "y_true"), read_vector(y_pred, "y_pred")
    if pos_label is None:
        column = _complete(truth.read([0])[0], "y_true")
        predicted = follow_truth(y_true, column, y_pred)
    else:
        column, predicted = follow_pos_label(y_true, y_pred, pos_label)
        _complete(column, "y_true")
    predicted = _complete(predicted or prediction.read([0])[0], "y_pred")
    warn_of_hard_labels(y_true, column, y_pred, predicted)
    if is_censored(y_true) and not truth.is_left and predicts is None:
        raise ValueError(
            "y_true is censored, so say what y_pred predicts: predicts='time' if "
            "a larger value means a later event, or predicts='risk' if an earlier."
        )
    return stand_in(truth, column), stand_in(prediction, predicted)


def pose_score(
    y: Table, x: Table, delta: Any, kernel: Any, strata: Any, tau: Any, ipcw: Any
) -> tuple[Problem, Censoring | None]:
    """Pair the truth y with its predictions x; tied predictions earn half."""
    delta, kernel = read_threshold(delta, "delta", y), read_kernel(kernel, "kernel")
    y, censoring = read_follow_up(y, tau, ipcw, {"kernel": kernel})
    problem = make_problem(x, y, strata, "omit", {"ties": "half_x"})
    problem.y.delta, problem.y.kernel = delta, kernel
    if problem.strata is not None and (problem.strata.codes < 0).any():
        raise _missing_error("strata")
    return problem, censoring


def read_scoring_clusters(clusters: Any, problem: Problem) -> np.ndarray | None:
    """Read the clusters, and refuse missing labels."""
    codes = read_clusters(clusters, problem)
    if codes is not None and (codes < 0).any():
        raise _missing_error("clusters")
    return codes


def _complete(column: Column, name: str) -> Column:
    if np.isnan(column.floats()).any():
        raise _missing_error(name)
    return column


def _missing_error(name: str) -> ValueError:
    return ValueError(f"{name} has missing values (NaN); drop those rows.")
