"""Sort covariates into those that are matched exactly and those matched nearly."""

from typing import NamedTuple

import numpy as np

from ..._inputs.covariates import Covariates
from ..._inputs.rows import Groups, cross, number_labels, why_too_fine
from ..._utils.warnings import MisleadingResultWarning, warn

_ROOMY = 20  # a number of two values is a category while cells keep this many rows
_ROWS_PER_NUMBER = 10


class Cells(NamedTuple):
    """The exact part of matching, and what is left to match nearly.

    `cells` codes each row's combination of stratum and categories, or is -1 if the row
    misses anything. `numbers` has a row for each numeric covariate.
    """

    cells: np.ndarray
    numbers: np.ndarray


def make_cells(covariates: Covariates, strata: Groups | None) -> Cells:
    """Cross the categories with the strata."""
    n_rows = covariates.numbers.shape[1]
    cells = cross([strata or Groups(np.zeros(n_rows, int), 1), *covariates.factors])
    if covariates.factors and (reason := why_too_fine(cells)):
        warn(
            f"The categorical covariates are too fine: {reason}. Merge rare "
            "categories, and leave out labels that name single rows.",
            MisleadingResultWarning,
        )

    matched = []
    for values in covariates.numbers:
        if len(np.unique(values[~np.isnan(values)])) <= 2:
            finer = cross([cells, number_labels(values, "covariates")])
            if finer.count * _ROOMY <= n_rows:
                cells = finer
                continue
        matched.append(values)
    stacked = np.reshape(matched, (len(matched), n_rows))
    codes = np.where(np.isnan(stacked).any(axis=0), -1, cells.codes)
    if len(matched) > max(2, (n_complete := np.sum(codes >= 0)) / _ROWS_PER_NUMBER):
        warn(
            f"{len(matched)} covariates are too many for {n_complete} complete rows: "
            "they overfit the response, so the tests lose their power. Pass a few, "
            "such as principal components.",
            MisleadingResultWarning,
        )
    return Cells(codes, stacked)
