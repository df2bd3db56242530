"""Test pairs that will be ranked and corrected together."""

import math
from collections.abc import Sequence

import numpy as np

from .._design.base import Design
from .._inputs.problem import Problem
from .._nulls.base import Method
from .._nulls.sampled.quickstop import QuickStop
from .._utils.warnings import PValueAccuracyWarning, warn
from .combined import run_passes
from .pvalues import Columns


def discover(
    problem: Problem,
    designs: Sequence[Design],
    method: Method,
    alternative: str,
    correction: str | None,
    seed: int,
    n_jobs: int | None,
    verbose: bool,
    triangle: bool = False,
) -> Columns:
    """Test each pair, leaving without a p-value those that no data could reject."""
    if isinstance(method, QuickStop) and correction in ("fdr_bh", "fdr_by"):
        warn(
            "QuickStop's p-values are estimates at its stop, unfit for control of "
            "the false discovery rate. Use correction=None, or method='auto'.",
            PValueAccuracyWarning,
        )
    problem.check_room(100)  # with the adjusted p-values and the names of the methods
    found = run_passes(
        problem,
        designs,
        method,
        alternative,
        seed,
        triangle=triangle,
        n_jobs=n_jobs,
        verbose=verbose,
    )
    # A constant has an index under some tie rules, but nothing carries it.
    untestable = (found["n_effective"] == 0) | np.isnan(found["pvalue"])
    for name in "pvalue", "log_pvalue", "log_pvalue_se":
        found[name][untestable] = math.nan
    for name in found.keys() & {"method", "stronger"}:
        found[name][untestable] = 0
    return found


def rank(log_pvalues: np.ndarray, zscores: np.ndarray) -> np.ndarray:
    """Order tests from the strongest: by p-value, then by absolute z-score."""
    return np.lexsort([-np.abs(zscores), log_pvalues])
