"""Compute the coefficient of every pair of a problem, without testing it."""

import math

import numpy as np

from .._coefficients import ConcordancePair, pair_each
from .._coefficients.entry import count_pairs
from .._coefficients.measure import Request
from .._design.base import Design
from .._inputs.problem import Problem
from .doubts import Doubtful
from .tiles import Tile, map_tiles, only_pairing


def only_statistic(problem: Problem) -> np.float64:
    """Return the coefficient of a single pair, beside which tiles are slow."""
    request = Request(problem.min_rows)
    measured = count_pairs(only_pairing(problem), problem.rule, request)
    return measured["statistic"][0]


def compute_statistics(
    problem: Problem,
    *,
    weights: np.ndarray | None = None,
    fill: float = math.nan,
    symmetric: bool = False,
    n_jobs: int | None = 1,
    progress: str | None = None,
) -> np.ndarray:
    """Return the coefficients, and warn of those that are NaN for want of pairs.

    `fill` stands in where enough rows give no pair. A `symmetric` problem is a square
    that equals its transpose.
    """
    problem.check_room(8)
    values, undefined = np.empty(len(problem)), Doubtful(problem)
    for numbers, part, n_obs in map_tiles(
        problem,
        Design(problem.strata),
        _compute,
        problem.min_rows,
        weights,
        triangle=symmetric,
        n_jobs=n_jobs,
        progress=progress,
    ):
        part = np.where(np.isnan(part) & (n_obs >= problem.min_rows), fill, part)
        values[numbers] = part
        undefined.add(numbers, part, n_obs)
        if symmetric:
            mirrored = np.ravel_multi_index(
                problem.columns(numbers)[::-1], problem.shape
            )
            values[mirrored] = part
            undefined.add(mirrored, np.where(mirrored == numbers, 0, part), n_obs)
    undefined.warn()
    return values


def _compute(
    tile: Tile, min_rows: int, weights: np.ndarray | None
) -> tuple[np.ndarray, ...]:
    if weights is None:
        (part,) = tile.design.measure(tile.arrange(), tile.rule, Request(min_rows))
        return tile.numbers, part.estimates["statistic"], part.estimates["n_obs"]
    values, n_obs = np.full(len(tile.numbers), math.nan), np.empty_like(tile.numbers)
    for k, pair in enumerate(pair_each(tile.arrange(), tile.rule)):
        assert isinstance(pair, ConcordancePair)
        n_obs[k] = pair.size
        if pair.size >= min_rows:
            values[k] = pair.weighted_statistic(weights)
    return tile.numbers, values, n_obs
