"""Make the design that a call asks for, or that a pickle holds."""

from typing import Any

from .._inputs.covariates import read_covariates
from .._inputs.problem import Problem
from .._inputs.scalars import check_choice
from .._inputs.subjects import read_clusters
from .base import Design
from .clusters import Clusters
from .matching.advice import advise_regression
from .matching.design import Matching, match
from .regression.design import regress, restore_regression

ADJUSTMENTS = (None, "matching", "regression")


def choose_design(
    problem: Problem, covariates: Any, adjustment: Any = None, clusters: Any = None
) -> Design:
    """Read the covariates and the clusters, if there are any."""
    check_choice("adjustment", adjustment, ADJUSTMENTS)
    codes = read_clusters(clusters, problem)
    units = None if codes is None else Clusters(codes)
    regresses = covariates is not None and adjustment == "regression"
    if problem.rule.kernel_xy is not None and (regresses or units is not None):
        raise ValueError(
            "Regression and clusters need a score for each variable alone, which "
            "kernel_xy does not give. Use kernel_x and kernel_y."
        )
    if covariates is None:
        return Design(problem.strata, units)
    known = read_covariates(covariates, problem)
    if regresses:
        return regress(problem.strata, known, units)
    if units is not None:
        raise ValueError(
            "Matching, the default adjustment for covariates, cannot allow for "
            'clusters. With both, pass adjustment="regression".'
        )
    matching = match(problem, known)
    if adjustment is None:
        advise_regression(known, problem.strata, matching.blocks)
    return matching


def restore_design(problem: Problem, state: dict[str, Any]) -> Design:
    """Undo `Design.to_plain`."""
    if state["kind"] == "matching":
        return Matching(problem.strata, state["blocks"])
    clusters = None if state["clusters"] is None else Clusters(state["clusters"])
    if state["kind"] == "regression":
        return restore_regression(problem.strata, clusters, state)
    return Design(problem.strata, clusters)
