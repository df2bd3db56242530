"""Compute the coefficient of every pair of a problem, without testing it."""

import math

import numpy as np

from .._coefficients import ConcordancePair, pair_each
from .._coefficients.entry import count_pairs
from .._coefficients.measure import Request
from .._coefficients.pairing import Pairing
from .._design.base import Design
from .._inputs.problem import Problem
from .._native import dispatch
from .._native.statistic import find_index
from .doubts import Doubtful
from .tiles import Tile, map_tiles, only_margins


def only_statistic(problem: Problem) -> np.float64:
    """Return the coefficient of a single pair, without the overhead of tiles."""
    (x, y), rule = only_margins(problem), problem.rule
    a, b = x.ordering, y.ordering
    is_whole = a.size == b.size == problem.x.table.n_rows and x.entry is y.entry is None
    if is_whole and rule.ties == "ignore" and not rule.weighs(x, y):
        # The index is C / (C + D). Filling a record would add a third to a small call.
        concordant, discordant = dispatch.counter.RankStatistic(a, b).sums(a.match(b))
        return np.float64(find_index(concordant, discordant, concordant + discordant))
    measured = count_pairs(Pairing([x], [y]), rule, Request(problem.min_rows))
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
            i, j = problem.columns(numbers)
            mirrored = np.ravel_multi_index((j, i), problem.shape)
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
