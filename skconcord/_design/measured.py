"""What a design makes of a tile's pairs: an estimate and a null for each."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._nulls.null import Nulls
from .._utils.warnings import Cause

# What every estimate has. Counted pairs have the fields of `PairCounts` too.
ESTIMATE = np.dtype(
    [("statistic", "f8"), ("n_obs", "i8"), ("n_pairs", "f8"), ("n_effective", "f8")]
)
Doubt = tuple[str, type[Warning]]


class Measured(NamedTuple):
    """The pairs at some `places` of a tile. The caller is warned of any `doubts`.

    Without `nulls`, a statistic is NaN, or no arrangement changes it and p is 1.
    `causes` marks the pairs that are NaN for a reason that only the design knows.
    """

    places: np.ndarray
    estimates: np.ndarray
    nulls: Nulls | None = None
    doubts: Sequence[Doubt] = ()
    causes: Mapping[Cause, np.ndarray] = {}


def untested(places: np.ndarray, estimates: np.ndarray) -> Measured:
    """Leave some pairs without a statistic."""
    estimates["statistic"], estimates["n_effective"] = np.nan, 0
    return Measured(places, estimates)


def with_nulls(
    places: np.ndarray,
    estimates: np.ndarray,
    nulls: Nulls,
    n_effective: np.ndarray,
    doubts: Sequence[Doubt] = (),
) -> Measured:
    """Give pairs the nulls of their scores. Where those cannot vary, there is none."""
    estimates["statistic"][np.isnan(nulls.zscores)] = np.nan
    estimates["n_effective"] = np.fmax(n_effective, 0)  # which makes a NaN 0
    return Measured(places, estimates, nulls, doubts)
