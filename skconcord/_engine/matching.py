"""Adjust for covariates: cut the rows into blocks of near neighbours, as strata."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from .._coefficients.margin import prepare
from .._inputs.column import Column
from .._inputs.covariates import Covariates, read_covariates
from .._inputs.problem import Problem
from .._native.interrupt import checkpoint
from .._utils.memory import check_room
from .workers import chunks

_SIZES = (64, 40, 28, 20, 14, 10, 7, 5, 3, 2)  # of blocks, before any is split
_MAX_BIAS = 0.15  # in the z-score of a null feature with the next slope
_FEATURE_SLOPE = 2.06  # on the covariate, over its noise: a correlation of 0.9
_MIN_RESPONSE_SLOPE = 0.5


def adjust_for(covariates: Any, problem: Problem) -> Problem:
    """Return the problem with blocks for each response, if there are covariates."""
    if covariates is None:
        return problem
    known, table = read_covariates(covariates, problem), problem.y.table
    check_room(
        4 * table.n_columns * table.n_rows,
        f"Matching {table.n_rows:,} rows for each of {table.n_columns:,} responses",
        "Work on a part of the responses at a time.",
    )
    blocks = np.empty((table.n_columns, table.n_rows), np.int32)
    for piece in chunks(table.n_columns, table.block_size):
        for index, column in zip(piece, table.read(piece), strict=True):
            checkpoint()
            blocks[index] = _match(column, known)
    return replace(problem, y=replace(problem.y, blocks=blocks))


def _match(response: Column, covariates: Covariates) -> np.ndarray:
    """Return the block of each row, or -1 for the rows that miss anything."""
    if not len(covariates.numbers):
        return covariates.cells
    missing = np.isnan(response.floats()) | (covariates.cells < 0)
    values = response.values
    values = np.where(missing, np.nan, values) if values.dtype.kind == "f" else values
    margin = prepare(Column(values, missing, response.observed), None)
    rows, blocks = margin.ordering.rows, np.full(len(missing), -1)
    if len(rows):
        # Gehan's scores, which are centred ranks where nothing is censored.
        scores = _standardise(np.subtract(*margin.sides()))
        cells = np.unique(covariates.cells[rows], return_inverse=True)[1]
        numbers = np.array([_standardise(own[rows]) for own in covariates.numbers])
        index = numbers[0] if len(numbers) == 1 else _fit(numbers, scores, cells)
        order = np.lexsort([index, cells])
        line = _Line(index[order], cells[order], scores[order])
        blocks[rows[order]] = np.cumsum(line.best_cuts()) - 1
    return blocks


def _standardise(values: np.ndarray) -> np.ndarray:
    values = values / (abs(values).max() or 1)  # so that squares stay in range
    values = values - np.median(values)
    return values / (values.std() or 1)


def _fit(numbers: np.ndarray, scores: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Predict the scores from a line in each number, and the curves that BIC admits."""
    n, sizes = len(scores), np.bincount(cells)
    ranks = np.array([2 * rankdata(own) / (n + 1) - 1 for own in numbers])
    terms = np.vstack([numbers, ranks, ranks**2, ranks**3])
    centred = np.array(
        [row - (np.bincount(cells, row) / sizes)[cells] for row in (*terms, scores)]
    )
    products = np.einsum("in,jn->ij", centred, centred)
    left, negligible = products.copy(), 1e-9 * n  # what the chosen terms leave over
    chosen: list[int] = []
    for step in range(len(terms)):
        checkpoint()
        squares = np.diag(left)[:-1]
        gains = left[-1, :-1] ** 2 / np.where(squares > negligible, squares, np.inf)
        term = step if step < len(numbers) else int(gains.argmax())
        noise = max(left[-1, -1], negligible) / max(n - len(sizes) - len(chosen), 1)
        if step >= len(numbers) and gains[term] <= math.log(n + 1) * noise:
            break
        if squares[term] > negligible:
            chosen.append(term)
            left -= np.outer(left[term], left[term]) / left[term, term]
    slopes = np.linalg.solve(products[np.ix_(chosen, chosen)], products[chosen, -1])
    # A term at a time, so that equal covariates give exactly equal predictions.
    return _standardise(sum(map(np.multiply, slopes, terms[chosen]), np.zeros(n)))


class _Line:
    """Rows in order of cell, then of the index that they are matched on.

    A partition is a mask of the rows that start a block. Equal indices are never
    parted, since their order is arbitrary.
    """

    def __init__(
        self, index: np.ndarray, cells: np.ndarray, scores: np.ndarray
    ) -> None:
        self.cell_cuts = np.diff(cells, prepend=-1) > 0
        self.tie_cuts = self.cell_cuts | (np.diff(index, prepend=np.inf) != 0)
        # A feature may be straight in the index, or in its normal scores.
        self.scales = np.array([index, ndtri(rankdata(index) / (len(index) + 1))])
        self.slopes = _FEATURE_SLOPE * self._response_slope(scores)

    def _response_slope(self, scores: np.ndarray) -> float:
        """Estimate the response's signal over its noise, from blocks of neighbours."""
        starts, sizes = _blocks(self._even_cuts(5))
        squares = _squares(scores, starts, sizes)[1].sum()
        noise = squares / max(len(scores) - len(sizes), 1)
        return max(math.sqrt(max(1 / max(noise, 1e-4) - 1, 0)), _MIN_RESPONSE_SLOPE)

    def best_cuts(self) -> np.ndarray:
        """Return the most powerful partition whose bias is tolerable."""
        best = self.tie_cuts
        most = 1.05 * _information(_blocks(best)[1])  # exact matches are worth a little
        for size in _SIZES:
            checkpoint()
            cuts = self._refine(self._even_cuts(size), most)
            if cuts is not None:
                best, most = cuts, _information(_blocks(cuts)[1])
        return best

    def _even_cuts(self, size: int) -> np.ndarray:
        """Cut each cell into equal blocks of about `size`."""
        starts, sizes = _blocks(self.cell_cuts)
        tie_starts, tie_sizes = _blocks(self.tie_cuts)
        middles = (tie_starts + tie_sizes / 2).repeat(tie_sizes) - starts.repeat(sizes)
        counts = np.maximum(np.round(sizes / size), 1)
        block = (middles * (counts / sizes).repeat(sizes)).astype(np.intp)
        return self.cell_cuts | (np.diff(block, prepend=0) != 0)

    def _refine(self, cuts: np.ndarray, to_beat: float) -> np.ndarray | None:
        """Split the widest blocks until the bias is tolerable; None if that is weak."""
        while True:
            starts, sizes = _blocks(cuts)
            if _information(sizes) <= to_beat:
                return None
            centred, squares = _squares(self.scales, starts, sizes)
            # The mean of C - D: a pair at a distance d adds about slopes * d^2 / pi.
            pairs = sizes * (sizes - 1) / 2
            bias = np.minimum(self.slopes / np.pi * sizes * squares.max(axis=0), pairs)
            excess = bias.sum() - _MAX_BIAS * math.sqrt(_variance(sizes))
            if excess <= 0:
                return cuts
            widest = (bias >= bias.max() / 3).repeat(sizes)
            above = centred[0] > 0
            splits = widest & self.tie_cuts & ~cuts & above & ~np.roll(above, 1)
            # Rounding can put a mean outside its block.
            cuts = cuts | (splits if splits.any() else widest & self.tie_cuts)


def _blocks(cuts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the start and the size of each block."""
    starts = np.flatnonzero(cuts)
    return starts, np.diff(starts, append=len(cuts))


def _squares(
    values: np.ndarray, starts: np.ndarray, sizes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Centre values within blocks; return them, and each block's sum of squares."""
    means = np.add.reduceat(values, starts, axis=-1) / sizes
    centred = values - means.repeat(sizes, axis=-1)
    return centred, np.add.reduceat(centred**2, starts, axis=-1)


def _variance(sizes: np.ndarray) -> float:
    """Return the null variance of C - D without ties."""
    return float((sizes * (sizes - 1.0) * (2 * sizes + 5)).sum() / 18)


def _information(sizes: np.ndarray) -> float:
    """Return what the squared z-score of a weak association is proportional to."""
    return float((sizes * (sizes - 1.0)).sum()) ** 2 / (_variance(sizes) or 1)
