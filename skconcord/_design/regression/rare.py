"""Find the pairs of two rare variables, whose residuals are far from exchangeable."""

import numpy as np

from ..._utils.warnings import MisleadingResultWarning

BOTH_RARE = (
    "In some tests both variables are so rare that chance gives them less than one "
    "carrier in common. If both follow a covariate, regression's small p-values "
    "may be several times too small. Cut the covariates into strata instead.",
    MisleadingResultWarning,
)


def are_both_rare(xs: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Mark the rows of `xs` that should share fewer than one carrier with y by chance.

    A carrier lacks the value that most rows have. Scores have a mean square of 1.
    """
    rare, n_rows = np.zeros(len(xs), bool), len(y)
    if 2 * (in_y := _count_carriers(y)) < n_rows:
        # So few carriers must have large scores, which spares the rest a median.
        suspects = np.maximum(xs.max(axis=1), -xs.min(axis=1)) ** 2 > in_y / 2
        in_x = _count_carriers(xs[suspects])
        rare[suspects] = in_x * max(in_y, 2) < n_rows
    return rare


def _count_carriers(scores: np.ndarray) -> np.ndarray:
    return (scores != np.median(scores, axis=-1, keepdims=True)).sum(axis=-1)
