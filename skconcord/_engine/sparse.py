"""Cut a sparse table against binary responses into pairings, keeping it sparse."""

from collections.abc import Iterator

import numpy as np

from .._coefficients.pairing import Pairing
from .._coefficients.sparse import (
    BinaryColumns,
    ClassColumns,
    SparseColumns,
    SparsePairing,
    TwoGroups,
)
from .._design.base import Design
from .._inputs.containers.sparse import ordered_floats
from .._inputs.problem import Problem, missing_error
from .._inputs.target import ClassTable
from .._utils.ranges import pieces

_MAX_PAIRS = 2**14  # in a tile
_MAX_RUNS = 2**18  # the columns of a tile, times the strata
_MAX_RESPONSE_BYTES = 2**28


def read_binary_responses(problem: Problem, design: Design) -> TwoGroups | None:
    """Return the columns of y if the sparse path serves a problem, and else None."""
    x, y = problem.x.table, problem.y.table
    if not (
        x.is_sparse
        and x is not y
        and design.is_plain
        and problem.rule.coefficient.counts_pairs
        and not problem.is_weighted
        and y.n_columns * y.n_rows > 0
        and not (np.any(problem.x.delta) or np.any(problem.y.delta))
        and _is_grid(problem)
        and (problem.strata is None or problem.strata.count > 0)
    ):
        return None
    if isinstance(y, ClassTable):
        return ClassColumns(y, problem.strata)
    if y.n_columns * y.n_rows > _MAX_RESPONSE_BYTES:
        return None
    responses = BinaryColumns(y.n_columns, y.n_rows, problem.strata)
    for places in pieces(y.n_columns, y.block_size):
        for place, column in zip(places, problem.read(problem.y, places), strict=True):
            if not responses.store(place, column):
                return None
    return responses


def _is_grid(problem: Problem) -> bool:
    """Test that each column of x meets each of y, and that y's changes fastest."""
    p, q = problem.x.table.n_columns, problem.y.table.n_columns
    return len(problem) == p * q and (q == 1 or problem.x_shape[-1:] == (1,))


def sparse_pairings(
    problem: Problem, responses: TwoGroups, numbers: np.ndarray | None = None
) -> Iterator[tuple[np.ndarray, np.ndarray, Pairing]]:
    """Yield the numbers of a few pairs at a time, their columns of x, and a pairing.

    By default all pairs are wanted. Any `numbers` are in increasing order.
    """
    table, q = problem.x.table, len(responses)
    wanted = np.arange(table.n_columns) if numbers is None else np.unique(numbers // q)
    most = max(1, min(_MAX_PAIRS // q, _MAX_RUNS // responses.sizes.shape[1]))
    for columns, matrix in table.read_stored(wanted, most):
        if problem.nan_policy == "raise" and (missing := np.isnan(matrix.data)).any():
            place = matrix.indptr.searchsorted(missing.argmax(), "right") - 1
            raise missing_error(table.describe(int(columns[place])))
        if numbers is None:
            own = np.arange(columns[0] * q, (columns[-1] + 1) * q)
        else:
            ends = numbers.searchsorted([columns[0] * q, (columns[-1] + 1) * q])
            own = numbers[slice(*ends)]
        i, j = columns.searchsorted(own // q), own % q
        matrix.data = ordered_floats(matrix.data)
        xs = SparseColumns(matrix, problem.strata)
        yield own, columns, SparsePairing(xs, responses, i, j)
