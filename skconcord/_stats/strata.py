"""A pair's statistic within each of its strata."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._design.estimate import Estimate
from .._inputs.problem import Problem
from .._inputs.rows import Groups


def split_strata(
    estimate: Estimate, strata: Groups | None
) -> Iterator[tuple[Any, Estimate]]:
    """Yield the label and the estimate of each stratum that has observations."""
    if strata is None:
        yield "all", estimate
        return
    for code in np.unique(strata.codes[estimate.rows]).tolist():
        label = code if strata.labels is None else strata.labels[code]
        yield label, estimate.within(strata.codes == code)


def count_units(estimate: Estimate, problem: Problem) -> dict[str, int]:
    """Count an estimate's clusters, and the events of a censored variable, if any."""
    rows, counts = estimate.rows, {}
    if estimate.clusters is not None:
        counts["clusters"] = estimate.clusters.count(rows)
    for margin in estimate.pair.x, estimate.pair.y:
        if (observed := margin.ordering.observed) is not None:
            counts["detections" if problem.is_mirrored else "events"] = int(
                observed.sum()
            )
    return counts


def describe(estimate: Estimate, tail: float) -> dict[str, Any]:
    """Return an estimate's row in the table of strata."""
    row = estimate.support() | {"n_effective": estimate.n_effective()}
    low, high = estimate.interval(tail, row["n_effective"])
    return row | {"statistic": estimate.statistic(), "low": low, "high": high}
