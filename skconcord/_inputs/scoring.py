"""Read a truth and its predictions."""

from typing import Any

import numpy as np

from .column import Column, ordered_levels
from .kernels import read_kernel
from .labels import check_rows
from .options import Rule, Variable, read_threshold
from .problem import Problem
from .scalars import check_choice
from .table import StoredTable, Table, read_vector


def read_scoring_problem(
    y_true: Any, y_pred: Any, delta: Any, kernel: Any, predicts: Any
) -> Problem:
    """Return the predictions as x and the truth as y; tied predictions earn half."""
    check_choice("predicts", predicts, ("time", "risk", None))
    truth, prediction = read_vector(y_true, "y_true"), read_vector(y_pred, "y_pred")
    check_rows(truth, prediction)
    prediction = _rank_labels(y_pred, ordered_levels(y_true)) or prediction
    for table in truth, prediction:
        column = table.read([0])[0]
        if np.isnan(column.floats()).any():
            raise ValueError(f"{table.name} has missing values (NaN); drop those rows.")
        if column.observed is not None and table is prediction:
            raise ValueError("y_pred is censored. The order is (y_true, y_pred).")
        if column.observed is not None and predicts is None:
            raise ValueError(
                "y_true is censored, so say what y_pred predicts: predicts='time' if "
                "a larger value means a later event, or predicts='risk' if an earlier."
            )
    delta, kernel = read_threshold(delta, "delta", truth), read_kernel(kernel, "kernel")
    x = Variable(prediction, 0.0, None)
    y = Variable(truth, delta, kernel)
    return Problem(x, y, Rule(ties="half_x"), None, "omit")


def _rank_labels(y_pred: Any, levels: list[Any]) -> Table | None:
    """Give a classifier's text labels the truth's order, which they have lost."""
    ranks = {
        level: float(k) for k, level in enumerate(levels) if isinstance(level, str)
    }
    if not ranks or not all(isinstance(v, str) and v in ranks for v in y_pred):
        return None
    values = np.array([ranks[label] for label in y_pred])
    return StoredTable("y_pred", len(values), [Column(values)])
