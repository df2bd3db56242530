"""Read the two tables of a screen, with their column labels."""

from typing import Any

import numpy as np

from .containers.table import Table, read_table
from .problem import Overlap, Problem, make_grid
from .scalars import check_choice
from .target import TARGETS, ClassTable, class_options, read_target


def read_grid(
    X: Any,
    Y: Any,
    *,
    target: Any,
    strata: Any,
    min_periods: Any,
    reference: Any = None,
    **options: Any,
) -> Problem:
    """Pair each column of X with each of Y, or with its classes, or with its own."""
    x = read_table(X, "X")
    y: Table = x
    check_choice("target", target, TARGETS)
    if reference is not None:
        if Y is None or target == "ordered":
            raise ValueError(
                "reference names a class, so it needs Y, with the label of each row, "
                "and cannot go with target='ordered'."
            )
        target = "classes"
    if Y is not None:
        y = read_target(read_table(Y, "Y"), target, doubt_numbers=False)
    elif target == "classes":
        raise ValueError("target='classes' needs Y, with the label of each row.")
    if isinstance(y, ClassTable):
        y = y if reference is None else y.against(reference)
        options = class_options(options)
    problem = make_grid(x, y, strata, min_periods, options)
    if isinstance(y, ClassTable):  # a feature that equals a class is a perfect marker
        return problem
    if Y is None or Y is X:
        problem.overlap = Overlap(np.arange(x.n_columns) * (x.n_columns + 1), True)
    else:
        problem.overlap = Overlap(_find_namesakes(x, y), False)
    return problem


def _find_namesakes(x: Table, y: Table) -> np.ndarray | None:
    """Return the pairs of columns that have the same name, if both have names."""
    features, responses = x.column_names, y.column_names
    if features is None or responses is None:
        return None
    places: dict[Any, list[int]] = {}
    for j, name in enumerate(responses):
        places.setdefault(name, []).append(j)
    pairs = ((i, j) for i, name in enumerate(features) for j in places.get(name, ()))
    return np.array([i * len(responses) + j for i, j in pairs], np.intp)


def column_labels(table: Table) -> np.ndarray:
    """Return the names of the columns as objects, or else their numbers."""
    names = table.column_names
    if names is None:
        return np.arange(table.n_columns)
    return np.fromiter(names, object, table.n_columns)
