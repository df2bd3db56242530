"""Test pairs that will be ranked and corrected together."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import digamma, gammaln

from .._design.base import Design
from .._inputs.problem import Problem
from .._nulls.base import Method
from .._nulls.sampled.quickstop import QuickStop
from .._utils.warnings import MisleadingResultWarning, PValueAccuracyWarning, warn
from .combined import run_passes
from .pvalues import Columns

_LEVEL = 0.05  # at which a printed screen counts its hits
_BYTES_PER_TEST = 100  # with the adjusted p-values and the names of the methods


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
    """Test each pair. One that no data could reject gets NaN, and is not a test."""
    if isinstance(method, QuickStop) and correction in ("fdr_bh", "fdr_by"):
        warn(
            "QuickStop's p-values are estimates at its stop, unfit for control of "
            "the false discovery rate. Use correction=None, or method='auto'.",
            PValueAccuracyWarning,
        )
    problem.check_room(_BYTES_PER_TEST)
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
    # A constant has the index 1/2 under some tie rules, but no null to test it in.
    untestable = (found["n_effective"] == 0) | np.isnan(found["pvalue"])
    for name in "pvalue", "log_pvalue", "log_pvalue_se":
        found[name][untestable] = math.nan
    for name in found.keys() & {"method", "stronger"}:
        found[name][untestable] = 0
    return found


def warn_if_too_few_rows(
    problem: Problem, n_tests: int, alternative: str, correction: str | None
) -> None:
    """Warn if not even a feature that orders a response perfectly could be a hit.

    Corrections multiply the least of `n_tests` p-values by `n_tests`, and that of
    Benjamini and Yekutieli also by the harmonic number.
    """
    needed = _LEVEL / (1 if correction is None else n_tests)
    if correction == "fdr_by":
        needed /= digamma(n_tests + 1) + np.euler_gamma
    least, sides = 1.0, 2 if alternative == "two-sided" else 1
    for column in range(problem.y.table.n_columns):
        least = min(least, sides * _least_tail(problem, column))
        if least <= needed * (1 + 1e-9):
            return
    warn(
        "There are too few rows, or too few in a group, for a lone hit: no exact "
        f"p-value can be below {least:.2g}, but the best of {n_tests:,} test(s) needs "
        f"{needed:.2g} to pass at {_LEVEL}. So finding none is no evidence against an "
        "effect. Get more rows, test fewer features, or use a parametric test, such as "
        "limma or DESeq2.",
        MisleadingResultWarning,
    )


def _least_tail(problem: Problem, column: int) -> float:
    """Return the least one-sided p-value that permuting a response can give.

    That is the share of its permutations within strata that leave it as it is: prod t!
    / prod n!, for the sizes t of its ties and n of the strata.
    """
    (y,) = problem.read(problem.y, [column])
    strata = problem.usable_strata(y)
    rows = strata >= 0
    levels = np.unique(y.values[rows], return_inverse=True)[1]
    if y.observed is not None:
        levels = 2 * levels + y.observed[rows]
    ties = np.unique(
        strata[rows] * np.int64(2 * len(levels)) + levels, return_counts=True
    )[1]
    sizes = np.bincount(strata[rows])
    return math.exp(gammaln(ties + 1).sum() - gammaln(sizes + 1).sum())


def rank(log_pvalues: np.ndarray, zscores: np.ndarray) -> np.ndarray:
    """Order tests from the strongest: by p-value, then by absolute z-score."""
    return np.lexsort([-np.abs(zscores), log_pvalues])
