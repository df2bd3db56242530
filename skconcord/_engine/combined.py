"""The combined test: a pass for the index, one for Pearson's, and Simes' rule."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._design.base import Design
from .._design.choose import choose_design
from .._inputs.problem import Problem
from .._utils.warnings import collect_warnings
from .pvalues import Columns, compute_pvalues

STRONGER = ("", "concordance", "pearson")  # which the column `stronger` indexes
_OF_STRONGER = {"zscore", "method", "log_pvalue_se", "n_resamples"}
_ROUNDING = 1e-9  # of log p: in a 2 x 2 table the two tests are one


def choose_designs(
    problem: Problem, covariates: Any, adjustment: Any, clusters: Any
) -> list[Design]:
    """Return a design for each pass, since ranks and values are adjusted apart."""
    designs = [choose_design(problem, covariates, adjustment, clusters)]
    if problem.rule.is_combined:
        with collect_warnings(remote=False):  # they have just been given
            pearson = problem.for_pearson()
            designs.append(choose_design(pearson, covariates, adjustment, clusters))
    return designs


def run_passes(
    problem: Problem, designs: Sequence[Design], *arguments: Any, **options: Any
) -> Columns:
    """Call `compute_pvalues` for each design, and combine a second with the first."""
    found = compute_pvalues(problem, designs[0], *arguments, **options)
    if problem.rule.is_combined:
        options["fields"] = _OF_STRONGER.intersection(options.get("fields", ()))
        second = problem.for_pearson()
        _combine(found, compute_pvalues(second, designs[1], *arguments, **options))
    return found


def simes(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the log of Simes' p-value, min(larger, 2 * smaller), from two logs."""
    smaller, larger = np.minimum(first, second), np.maximum(first, second)
    return np.minimum(larger, math.log(2) + smaller)


def _combine(found: Columns, pearson: Columns) -> None:
    """Update the index's tests, in place, where Pearson's coefficient has one too."""
    both = (found["n_effective"] > 0) & ~np.isnan(pearson["statistic"])
    logs = found["log_pvalue"]
    wins = both & (pearson["log_pvalue"] < logs - _ROUNDING)
    for name in found.keys() & _OF_STRONGER:
        found[name][wins] = pearson[name][wins]
    logs[both] = simes(logs[both], pearson["log_pvalue"][both])
    found["pvalue"][both] = np.exp(logs[both])
    found["log_pvalue_se"][np.isnan(logs)] = math.nan
    found["pearson"] = pearson["statistic"]
    found["stronger"] = np.where(np.isnan(logs), 0, 1 + wins).astype(np.uint8)
