"""Go back to a result's data, for what is computed on demand."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._design.estimate import Estimate, Estimates
from .._engine.tiles import pick_tiles
from .stored import KeepsData


def revisit(
    result: KeepsData, numbers: np.ndarray, statistics: np.ndarray
) -> Iterator[tuple[np.ndarray, Estimates]]:
    """Yield places in `numbers` whose statistics are defined, and their estimates."""
    places = np.flatnonzero(~np.isnan(statistics))
    places = places[np.argsort(numbers[places])]
    wanted = numbers[places]
    for tile in pick_tiles(result._problem, result._design, wanted):
        own = places[wanted.searchsorted(tile.numbers)]
        yield own, tile.design.estimates(tile.arrange(), tile.rule, statistics[own])


def each_estimate(
    result: KeepsData, numbers: np.ndarray, statistics: np.ndarray
) -> Iterator[tuple[int, Estimate]]:
    """Do the same for one place at a time."""
    for places, estimates in revisit(result, numbers, statistics):
        yield from zip(places.tolist(), estimates, strict=True)


def compute_each(
    result: KeepsData,
    numbers: np.ndarray,
    statistics: np.ndarray,
    function: Callable[[Estimate], Any],
    width: int,
) -> np.ndarray:
    """Return `width` rows with what `function` gives for each pair, or with NaN."""
    out = np.full((width, len(numbers)), math.nan)
    for place, estimate in each_estimate(result, numbers, statistics):
        out[:, place] = function(estimate)
    return out


def compute_stderrs(
    result: KeepsData, numbers: np.ndarray, statistics: np.ndarray
) -> np.ndarray:
    """Return each pair's standard error, or NaN."""
    out = np.full(len(numbers), math.nan)
    for places, estimates in revisit(result, numbers, statistics):
        out[places] = estimates.stderrs()
    return out


def compute_intervals(
    result: KeepsData,
    numbers: np.ndarray,
    statistics: np.ndarray,
    n_effective: np.ndarray,
    tail: float,
) -> np.ndarray:
    """Return the ends of each pair's interval, or NaN, in two rows."""
    out = np.full((2, len(numbers)), math.nan)
    for places, estimates in revisit(result, numbers, statistics):
        out[:, places] = estimates.intervals(tail, n_effective[places])
    return out
