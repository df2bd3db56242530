"""What a design makes of a tile's pairs: an estimate and a null for each."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .._nulls.null import Nulls
from .._utils.warnings import Doubt

# What every estimate has. Counted pairs have the fields of `PairCounts` too.
ESTIMATE = np.dtype(
    [("statistic", "f8"), ("n_obs", "i8"), ("n_pairs", "f8"), ("n_effective", "f8")]
)
Doubts = Mapping[Doubt, np.ndarray]  # each marks some pairs
_NO_DOUBTS: Doubts = {}


class Measured(NamedTuple):
    """The results for the pairs at some `places` of a tile.

    `doubts` maps each warning to the pairs that it concerns. `nulls` is None if the
    statistics are NaN, or are the same in every arrangement, so that p is 1.
    """

    places: np.ndarray
    estimates: np.ndarray
    nulls: Nulls | None = None
    doubts: Doubts = _NO_DOUBTS


def untested(
    places: np.ndarray, estimates: np.ndarray, doubts: Doubts = _NO_DOUBTS
) -> Measured:
    """Return pairs that cannot be tested, with NaN as their statistic."""
    estimates["statistic"], estimates["n_effective"] = np.nan, 0
    return Measured(places, estimates, None, doubts)


def with_nulls(
    places: np.ndarray,
    estimates: np.ndarray,
    nulls: Nulls,
    n_effective: np.ndarray,
    doubts: Doubts = _NO_DOUBTS,
) -> Measured:
    """Attach nulls to estimates. A null without variance makes its statistic NaN."""
    estimates["statistic"][np.isnan(nulls.zscores)] = np.nan
    estimates["n_effective"] = np.fmax(n_effective, 0)  # which makes a NaN 0
    return Measured(places, estimates, nulls, doubts)
